// A persistent map from small numbers to values: the environment of the two references.
#pragma once

#include <memory>

namespace epi {

/// A binary trie, whose paths are the keys' digits.
template <class T>
class Bindings {
 public:
  [[nodiscard]] Bindings with(int key, T value) const {
    Bindings extended;
    extended.root_ = insert(root_.get(), key + 1, std::move(value));
    return extended;
  }

  /// Null if the key is unbound.
  [[nodiscard]] const T* find(int key) const {
    const Node* node = root_.get();
    for (int path = key + 1; node != nullptr && path > 1; path /= 2) {
      node = node->children[path % 2].get();
    }
    return node != nullptr && node->bound ? &node->value : nullptr;
  }

  const T& operator[](int key) const { return *find(key); }

 private:
  struct Node {
    std::shared_ptr<const Node> children[2];
    T value{};
    bool bound = false;
  };

  static std::shared_ptr<const Node> insert(const Node* node, int path, T value) {
    auto copy = node != nullptr ? std::make_shared<Node>(*node) : std::make_shared<Node>();
    if (path == 1) {
      copy->value = std::move(value);
      copy->bound = true;
    } else {
      auto& child = copy->children[path % 2];
      child = insert(child.get(), path / 2, std::move(value));
    }
    return copy;
  }

  std::shared_ptr<const Node> root_;
};

}  // namespace epi

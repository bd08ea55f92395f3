// Gives each distinct string of bytes a number, and keeps one copy of it.
#pragma once

#include <cstdint>
#include <cstring>
#include <span>
#include <string>
#include <vector>

namespace epi::theory {

using Index = std::uint32_t;
constexpr Index kNone = ~Index{0};

/// The same on every machine, so that a trace replays anywhere.
constexpr std::uint64_t mix(std::uint64_t x) {
  x = (x ^ (x >> 31)) * 0x9E3779B97F4A7C15 + 1;
  return x ^ (x >> 29);
}

class Pool {
 public:
  struct Entry {
    Index index;
    bool is_new;
  };

  Entry add(std::string_view bytes) {
    if (2 * size() >= table_.size()) grow();
    const Index hash = hash_of(bytes);
    Slot& slot = find(hash, [&](Index other) { return (*this)[other] == bytes; });
    if (slot.index != kNone) return {slot.index, false};
    slot = {static_cast<Index>(size()), hash};
    bytes_ += bytes;
    ends_.push_back(bytes_.size());
    return {slot.index, true};
  }

  /// kNone if they are not there.
  Index index_of(std::string_view bytes) {
    return find(hash_of(bytes), [&](Index other) { return (*this)[other] == bytes; }).index;
  }

  template <class T>
  Entry add_items(const std::vector<T>& items) {
    return add({reinterpret_cast<const char*>(items.data()), items.size() * sizeof(T)});
  }

  /// Until the next `add`.
  std::string_view operator[](Index index) const {
    return std::string_view(bytes_).substr(ends_[index], ends_[index + 1] - ends_[index]);
  }

  template <class T>
  [[nodiscard]] std::vector<T> items(Index index) const {
    const std::string_view bytes = (*this)[index];
    std::vector<T> all(bytes.size() / sizeof(T));
    if (!all.empty()) std::memcpy(all.data(), bytes.data(), bytes.size());
    return all;
  }

  [[nodiscard]] std::size_t size() const { return ends_.size() - 1; }

 private:
  struct Slot {
    Index index = kNone;
    Index hash = 0;
  };

  static Index hash_of(std::string_view bytes) {
    return static_cast<Index>(std::hash<std::string_view>()(bytes));
  }

  template <class Equal>
  Slot& find(Index hash, Equal equal) {
    for (std::size_t k = hash;; ++k) {
      Slot& slot = table_[k & (table_.size() - 1)];
      if (slot.index == kNone || (slot.hash == hash && equal(slot.index))) return slot;
    }
  }

  void grow() {
    std::vector<Slot> old(2 * table_.size());
    old.swap(table_);
    for (const Slot& slot : old) {
      if (slot.index != kNone) find(slot.hash, [](Index) { return false; }) = slot;
    }
  }

  std::string bytes_;
  std::vector<std::size_t> ends_{0};
  std::vector<Slot> table_{16};
};

}  // namespace epi::theory

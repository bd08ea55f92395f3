// Turns a handle of a finished run into a Value, for every engine.
#pragma once

#include <unordered_map>

#include "epi/value.hpp"
#include "kernels/floats.hpp"

namespace epi {

/// What a handle stands for: a whole value, or an array or tuple of parts still to be read.
struct Opened {
  /// The reference of a part that is not on offer.
  static constexpr kernels::Word kMissing = -1;
  /// The reference of a name that a replicated send has yet to make.
  static constexpr kernels::Word kUnborn = -2;
  Value::Kind kind = Value::Kind::name;
  std::vector<kernels::Item> parts{};
  std::vector<std::int64_t> numbers{};  // instead of parts
  std::vector<double> floats{};         // likewise
  std::vector<Value> items{};           // the parts that have been read
};

inline Value value_of_number(kernels::Item number) {
  return number.is_float() ? Value::floating(kernels::as_float(number.number))
                           : Value(number.number);
}

/// Reads any depth, keeps sharing, and shows a handle inside itself as an opaque name.
template <class Open>
class ValueReader {
 public:
  explicit ValueReader(Open open) : open_(std::move(open)) {}

  Value operator()(kernels::Item root) {
    std::vector<Unfinished> stack(1);
    stack[0].opened.parts = {root};
    while (stack.size() > 1 || stack[0].opened.items.empty()) {
      Unfinished& top = stack.back();
      std::vector<Value>& items = top.opened.items;
      if (items.size() >= top.opened.parts.size()) {
        const Value value = known_[top.handle] = finish(top.opened);
        stack.pop_back();
        stack.back().opened.items.push_back(value);
        continue;
      }
      const kernels::Item part = top.opened.parts[items.size()];
      const kernels::Word handle = part.reference;
      if (part.is_number()) {
        items.push_back(value_of_number(part));
      } else if (const auto [entry, is_new] =
                     known_.try_emplace(handle, Value::opaque(Value::Kind::name));
                 is_new) {
        stack.push_back({handle, open_(handle)});
      } else {
        items.push_back(entry->second);
      }
    }
    return stack[0].opened.items[0];
  }

 private:
  struct Unfinished {
    kernels::Word handle = 0;
    Opened opened;
  };

  static Value finish(Opened& done) {
    if (done.kind == Value::Kind::tuple) return Value::tuple(std::move(done.items));
    if (done.kind != Value::Kind::array) return Value::opaque(done.kind);
    if (!done.floats.empty()) return Value::float_array(std::move(done.floats));
    return done.items.empty() ? Value::array(std::move(done.numbers))
                              : Value::array_of(std::move(done.items));
  }

  Open open_;
  std::unordered_map<kernels::Word, Value> known_{
      {Opened::kMissing, Value::opaque(Value::Kind::missing)},
      {Opened::kUnborn, Value::opaque(Value::Kind::name)}};
};

}  // namespace epi

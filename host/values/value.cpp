#include "epi/value.hpp"

#include <algorithm>
#include <stdexcept>

#include "host/support/deep.hpp"
#include "host/support/shared.hpp"

namespace epi {

struct Value::Parts {
  std::vector<std::int64_t> numbers;
  std::vector<Value> items;
  std::int64_t weight;
};

Value::Value(Kind kind, std::vector<std::int64_t> numbers, std::vector<Value> items) : kind_(kind) {
  constexpr std::int64_t kHeaviest = std::int64_t{1} << 56;
  std::int64_t weight = 1 + std::ssize(numbers);
  for (const Value& item : items) weight = std::min(kHeaviest, weight + item.weight());
  parts_ = share(Parts{std::move(numbers), std::move(items), weight});
}

Value Value::array(std::vector<std::int64_t> numbers) {
  return {Kind::array, std::move(numbers), {}};
}

Value Value::array_of(std::vector<Value> items) {
  if (!std::ranges::all_of(items, [](const Value& item) { return item.kind() == Kind::number; })) {
    return {Kind::array, {}, std::move(items)};
  }
  std::vector<std::int64_t> numbers(items.size());
  std::ranges::transform(items, numbers.begin(), &Value::number);
  return array(std::move(numbers));
}

Value Value::tuple(std::vector<Value> items) { return {Kind::tuple, {}, std::move(items)}; }

Value Value::opaque(Kind kind) {
  Value value;
  value.kind_ = kind;
  return value;
}

std::size_t Value::size() const {
  return parts_ ? parts_->numbers.size() + parts_->items.size() : 0;
}

Value Value::operator[](std::size_t index) const {
  if (index >= size()) throw std::out_of_range("epi::Value has no such item");
  return holds_numbers() ? Value(parts_->numbers[index]) : parts_->items[index];
}

bool Value::holds_numbers() const { return kind_ == Kind::array && parts_->items.empty(); }

std::span<const std::int64_t> Value::numbers() const {
  return parts_ ? std::span<const std::int64_t>(parts_->numbers) : std::span<const std::int64_t>();
}

std::int64_t Value::weight() const { return parts_ ? parts_->weight : 1; }

bool Value::operator==(const Value& other) const {
  if (kind_ != other.kind_ || number_ != other.number_) return false;
  return parts_ == other.parts_ || deep([&] {
           return parts_->numbers == other.parts_->numbers && parts_->items == other.parts_->items;
         });
}

}  // namespace epi

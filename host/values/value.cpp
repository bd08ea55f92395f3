#include "epi/value.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <stdexcept>

#include "host/support/deep.hpp"
#include "host/support/shared.hpp"

namespace epi {

struct Value::Parts {
  // At most one of these has anything.
  std::vector<std::int64_t> numbers{};
  std::vector<double> floats{};
  std::vector<Value> items{};
  std::int64_t weight = 0;
  bool has_floats = false;
};

namespace {

double with_one_nan(double x) {
  return std::isnan(x) ? std::numeric_limits<double>::quiet_NaN() : x;
}

}  // namespace

Value::Value(Kind kind, Parts parts) : kind_(kind) {
  constexpr std::int64_t kHeaviest = std::int64_t{1} << 56;
  parts.weight = 1 + std::ssize(parts.numbers) + std::ssize(parts.floats);
  parts.has_floats = !parts.floats.empty();
  for (const Value& item : parts.items) {
    parts.weight = std::min(kHeaviest, parts.weight + item.weight());
    parts.has_floats = parts.has_floats || item.has_floats();
  }
  parts_ = share(std::move(parts));
}

Value Value::array(std::vector<std::int64_t> numbers) {
  return {Kind::array, {.numbers = std::move(numbers)}};
}

Value Value::floating(double number) {
  Value value(std::bit_cast<std::int64_t>(with_one_nan(number)));
  value.kind_ = Kind::floating;
  return value;
}

Value Value::float_array(std::vector<double> numbers) {
  std::ranges::transform(numbers, numbers.begin(), with_one_nan);
  return {Kind::array, {.floats = std::move(numbers)}};
}

Value Value::array_of(std::vector<Value> items) {
  const auto all_are = [&](Kind kind) {
    return std::ranges::all_of(items, [kind](const Value& item) { return item.kind() == kind; });
  };
  if (all_are(Kind::number)) {
    std::vector<std::int64_t> numbers(items.size());
    std::ranges::transform(items, numbers.begin(), &Value::number);
    return array(std::move(numbers));
  }
  if (!all_are(Kind::floating)) return {Kind::array, {.items = std::move(items)}};
  std::vector<double> floats(items.size());
  std::ranges::transform(items, floats.begin(), &Value::as_double);
  return float_array(std::move(floats));
}

Value Value::tuple(std::vector<Value> items) { return {Kind::tuple, {.items = std::move(items)}}; }

double Value::as_double() const {
  return kind_ == Kind::floating ? std::bit_cast<double>(number_) : static_cast<double>(number_);
}

Value Value::opaque(Kind kind) {
  Value value;
  value.kind_ = kind;
  return value;
}

std::size_t Value::size() const {
  return parts_ ? parts_->numbers.size() + parts_->floats.size() + parts_->items.size() : 0;
}

Value Value::operator[](std::size_t index) const {
  if (index >= size()) throw std::out_of_range("epi::Value has no such item");
  if (holds_floats()) return floating(parts_->floats[index]);
  return holds_numbers() ? Value(parts_->numbers[index]) : parts_->items[index];
}

bool Value::holds_numbers() const {
  return kind_ == Kind::array && parts_->items.empty() && !holds_floats();
}

std::span<const double> Value::floats() const {
  return parts_ ? std::span<const double>(parts_->floats) : std::span<const double>();
}

bool Value::has_floats() const { return parts_ ? parts_->has_floats : kind_ == Kind::floating; }

std::span<const std::int64_t> Value::numbers() const {
  return parts_ ? std::span<const std::int64_t>(parts_->numbers) : std::span<const std::int64_t>();
}

std::int64_t Value::weight() const { return parts_ ? parts_->weight : 1; }

bool Value::operator==(const Value& other) const {
  if (kind_ != other.kind_ || number_ != other.number_) return false;
  return parts_ == other.parts_ || deep([&] {
           return parts_->numbers == other.parts_->numbers &&
                  std::ranges::equal(std::as_bytes(floats()), std::as_bytes(other.floats())) &&
                  parts_->items == other.parts_->items;
         });
}

}  // namespace epi

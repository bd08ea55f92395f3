// The inputs and results of programs.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

namespace epi {

/// An immutable value. Copies share their parts, and nesting may be arbitrarily deep.
class Value {
 public:
  /// A `number` is an integer. Three are opaque: a function, a name of Eπ, and a cell that is not
  /// on offer.
  enum class Kind : std::uint8_t { number, array, tuple, function, name, missing, floating };

  Value(std::int64_t number = 0) : number_(number) {}
  static Value array(std::vector<std::int64_t> numbers);
  /// All NaNs become one.
  static Value floating(double number);
  static Value float_array(std::vector<double> numbers);
  static Value array_of(std::vector<Value> items);
  static Value tuple(std::vector<Value> items);
  static Value opaque(Kind kind);

  [[nodiscard]] Kind kind() const { return kind_; }
  [[nodiscard]] std::int64_t number() const { return number_; }
  /// A float, or the one nearest to an integer.
  [[nodiscard]] double as_double() const;
  [[nodiscard]] bool is_opaque() const { return kind_ > Kind::tuple && kind_ != Kind::floating; }

  /// The number of items of an array or tuple.
  [[nodiscard]] std::size_t size() const;
  Value operator[](std::size_t index) const;

  /// Whether this is an array of integers only, which `numbers` then shows.
  [[nodiscard]] bool holds_numbers() const;
  [[nodiscard]] std::span<const std::int64_t> numbers() const;
  /// Likewise for an array of floats, which is never empty.
  [[nodiscard]] bool holds_floats() const { return !floats().empty(); }
  [[nodiscard]] std::span<const double> floats() const;
  /// Whether there is a float anywhere in it.
  [[nodiscard]] bool has_floats() const;

  /// How many values this one spells out to, itself included. Saturates.
  [[nodiscard]] std::int64_t weight() const;
  /// Equal for copies of one array or tuple.
  [[nodiscard]] const void* identity() const { return parts_.get(); }

  /// Floats are equal if their bits are.
  bool operator==(const Value& other) const;

 private:
  struct Parts;
  Value(Kind kind, Parts parts);

  Kind kind_ = Kind::number;
  std::int64_t number_ = 0;
  std::shared_ptr<Parts> parts_;
};

/// As BUTF spells it: `[1, (2, 3)]`.
std::string to_string(const Value& value);

}  // namespace epi

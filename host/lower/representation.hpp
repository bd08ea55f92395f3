// The code that builds, inspects and converts values of each shape.
#pragma once

#include <functional>

#include "host/lower/routine.hpp"
#include "host/lower/shape.hpp"

namespace epi::lower {

/// A value during lowering: its shape, and the words that the shape calls for.
struct Symbolic {
  Shape shape = nullptr;
  std::vector<Val> words{};
};

/// A process's round, as a value of the run plus a constant.
struct Clock {
  Val base;
  Word offset = 0;
  Val trail = kZero;  // in a profiled run

  bool operator==(const Clock&) const = default;
};

/// A process in the middle of a block.
struct Cursor {
  Point point;
  Clock clock;
};

/// The functions that check something give nothing where the check can never pass.
class Representation {
 public:
  /// The block for unknown callers of a function, and the shapes in which it expects its captures.
  using EntryOf =
      std::function<std::pair<int, std::vector<Shape>>(const Function&, std::vector<Shape>)>;

  Representation(Routine& routine, Shapes& shapes, EntryOf entry_of)
      : r_(routine), shapes_(shapes), entry_of_(std::move(entry_of)) {}

  Symbolic number(Val val) { return {shapes_.number(), {val}}; }
  Symbolic tuple(Point at, const std::vector<Symbolic>& parts);
  Symbolic closure(Point at, const Function& function, const std::vector<Symbolic>& captures);
  Symbolic array(Point at, const std::vector<Symbolic>& items);

  static std::vector<Symbolic> split(const std::vector<Shape>& shapes, std::span<const Val> words);
  static std::vector<Symbolic> parts_of(const Symbolic& value) {
    return split(value.shape->parts, value.words);
  }
  static std::vector<Shape> shapes_of(const std::vector<Symbolic>& values);
  /// What a closure on the heap has captured.
  std::vector<Symbolic> captures_of(Point at, Val closure, const std::vector<Shape>& shapes);

  /// To a shape that includes its own.
  Symbolic widen(Point at, const Symbolic& value, Shape shape);
  /// As the words of an array's cell.
  Symbolic to_cell(Point at, const Symbolic& value, Shape element);
  /// A value of known shape from the two words of a kernels::Item.
  Symbolic from_item(Point at, Val number, Val reference, Shape shape);

  /// Non-zero for every value but the number 0.
  static Val truth(const Symbolic& value);
  std::optional<Val> as_number(const Cursor& at, const Symbolic& value, const Demand& demand);
  std::optional<std::vector<Symbolic>> as_tuple(const Cursor& at, const Symbolic& value,
                                                const Demand& demand);
  bool is_function(const Cursor& at, const Symbolic& value, const Demand& demand);
  bool is_array(const Cursor& at, const Symbolic& value, const Demand& demand);
  /// Requires a < b, unsigned.
  bool require(const Cursor& at, Val a, Val b, const Demand& demand, Val first, Val second = kZero);

  /// These two are for values that passed `is_array`.
  Val length(Point at, const Symbolic& array);
  Symbolic cell(Point at, const Symbolic& array, Val index);

 private:
  Symbolic box(Point at, const Symbolic& value);
  Symbolic box_tuple(Point at, const std::vector<Symbolic>& parts);
  Symbolic box_closure(Point at, const Function& function, const std::vector<Symbolic>& captures);
  Symbolic item(Val reference) { return {shapes_.any(), {kOne, reference}}; }
  /// The header, then the numbers of the values, then their references.
  Val object(Point at, std::vector<Val> start, const std::vector<Symbolic>& values);
  Symbolic unknown_cell(Point at, const Symbolic& array, Val index);

  Val header(Point at, const Symbolic& value);
  Val kind(Point at, const Symbolic& value);
  bool require_kind(const Cursor& at, const Symbolic& value, Val a, Val b, const Demand& demand);
  bool refuse(const Cursor& at, const Symbolic& value, const Demand& demand) {
    return require_kind(at, value, kOne, kZero, demand);
  }

  Routine& r_;
  Shapes& shapes_;
  EntryOf entry_of_;
};

}  // namespace epi::lower

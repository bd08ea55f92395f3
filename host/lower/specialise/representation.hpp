// The code that builds, inspects and converts values of each shape.
#pragma once

#include <functional>

#include "host/lower/specialise/control.hpp"
#include "host/lower/specialise/instances.hpp"

namespace epi::lower {

/// A value during lowering: its shape, and the words that the shape calls for.
struct Symbolic {
  Shape shape = nullptr;
  Operands words{};
};

/// The reply of a process, unless it never gives one.
using Outcome = std::optional<Symbolic>;

/// The functions that check something give nothing where the check can never pass.
class Representation {
 public:
  Representation(Instances& instances, int caller, Builder& builder, Control& control)
      : instances_(instances),
        caller_(caller),
        shapes_(instances.shapes),
        b_(builder),
        control_(control) {}

  Symbolic number(Operand word) { return {shapes_.number(), {word}}; }
  Symbolic tuple(const std::vector<Symbolic>& parts);
  Symbolic closure(const Function& function, const std::vector<Symbolic>& captures);
  Symbolic array(const std::vector<Symbolic>& items);
  /// A map of the indices below `length`.
  Symbolic tabulate(Operand length, const std::function<Outcome(Operand)>& make);
  /// A slice that lies within the array. It copies nothing.
  Symbolic view(const Symbolic& array, Operand first, Operand length);
  /// A branch on a flag, whose arms may give values of different shapes.
  Outcome either(Operand condition, const std::function<Outcome()>& yes,
                 const std::function<Outcome()>& no);

  static std::vector<Symbolic> split(const std::vector<Shape>& shapes,
                                     std::span<const Operand> words);
  static std::vector<Symbolic> parts_of(const Symbolic& value) {
    return split(value.shape->parts, value.words);
  }
  /// What a closure on the heap has captured.
  std::vector<Symbolic> captures_of(Operand closure, const std::vector<Shape>& shapes);

  /// To a shape that includes its own.
  Symbolic widen(const Symbolic& value, Shape shape);

  /// 1 for every value but 0 and 0.0.
  Operand truth(const Symbolic& value);
  Operand is_float(const Symbolic& value);
  bool is_number(const Symbolic& value, const Demand& demand);
  std::optional<Operand> as_integer(const Symbolic& value, const Demand& demand);
  std::optional<std::vector<Symbolic>> as_tuple(const Symbolic& value, const Demand& demand);
  bool is_function(const Symbolic& value, const Demand& demand);
  bool is_array(const Symbolic& value, const Demand& demand);
  /// Requires a < b, unsigned.
  bool require(Operand a, Operand b, const Demand& demand, Operand first, Operand second = {});

  /// These two are for values that passed `is_array`. An array that is always empty has no cell.
  Operand length(const Symbolic& array);
  Outcome cell(const Symbolic& array, Operand index);
  /// Counted from the first cell, in an array whose shape says how it is laid out.
  Operand place_of(const Symbolic& array, Operand index, Word column);
  /// For each word of a cell. Numbers come first.
  static std::vector<Word> columns_of(Shape element);
  /// For the heap: with a copy in the place of each slice that is a small part of its array.
  Symbolic trimmed(const Symbolic& value);

 private:
  static Symbolic viewed(const Symbolic& slice);
  Symbolic copy(const Symbolic& array, Shape element);

  Symbolic box(const Symbolic& value);
  Symbolic box_tuple(const std::vector<Symbolic>& parts);
  Symbolic box_closure(const Function& function, const std::vector<Symbolic>& captures);
  Symbolic item(Operand reference) { return {shapes_.any(), {Operand::number(1), reference}}; }
  Symbolic tuple_part(const Symbolic& tuple, Word size, std::int32_t part);
  Operand first_word(const Symbolic& array, Operand index);
  Symbolic unknown_cell(const Symbolic& array, Operand index);

  Operand header(const Symbolic& value);
  Operand header_bit(const Symbolic& value, Word position);
  Operand kind(const Symbolic& value);
  bool require_kind(const Symbolic& value, Operand a, Operand b, const Demand& demand);
  bool refuse(const Symbolic& value, const Demand& demand) {
    return require_kind(value, Operand::number(1), {}, demand);
  }

  Instances& instances_;
  int caller_;
  Shapes& shapes_;
  Builder& b_;
  Control& control_;
};

}  // namespace epi::lower

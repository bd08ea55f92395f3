// The part of Representation that makes arrays by maps, and slices of arrays.
#include "host/lower/specialise/representation.hpp"

namespace epi::lower {

Symbolic Representation::tabulate(Operand length, const std::function<Outcome(Operand)>& make) {
  Shape shape = nullptr;
  Map map = control_.start_map(length, [&](Operand i) -> std::optional<Operands> {
    const Outcome outcome = make(i);
    shape = shapes_.array_of(outcome ? outcome->shape : shapes_.never());
    if (!outcome) return std::nullopt;
    return trimmed(widen(*outcome, shape->parts[0])).words;
  });
  map.layout = Shapes::layout_for(shape->parts[0]);
  map.recipe = instances_.recipe_for(shape->parts[0]);
  return {shape, {control_.finish_map(std::move(map))}};
}

Symbolic Representation::view(const Symbolic& array, Operand first, Operand length) {
  if (array.shape->is == ShapeNode::Is::view)
    return view(viewed(array), b_.compute(Operator::add, array.words[0], first), length);
  Symbolic slice{shapes_.of(ShapeNode::Is::view, {array.shape}), {first, length}};
  slice.words.insert(slice.words.end(), array.words.begin(), array.words.end());
  return slice;
}

Symbolic Representation::viewed(const Symbolic& slice) {
  return {slice.shape->parts[0], {slice.words.begin() + 2, slice.words.end()}};
}

Symbolic Representation::copy(const Symbolic& array, Shape element) {
  return tabulate(length(array), [&](Operand i) {
    const Outcome one = cell(array, i);
    return one ? Outcome(widen(*one, element)) : std::nullopt;
  });
}

/// So an array of slices holds at most eight times their size.
Symbolic Representation::trimmed(const Symbolic& value) {
  if (!value.shape->has_views || value.shape->is == ShapeNode::Is::array) return value;
  if (value.shape->is == ShapeNode::Is::tuple) {
    Symbolic whole{value.shape};
    for (const Symbolic& part : parts_of(value))
      std::ranges::copy(trimmed(part).words, std::back_inserter(whole.words));
    return whole;
  }
  const Operand is_small = b_.compute(Operator::less, length(value),
                                      b_.compute(Operator::shift_right, length(viewed(value)), 3));
  const auto own_cells = [&] {
    return widen(copy(value, shapes_.cell_of(value.shape)), value.shape);
  };
  return either(is_small, own_cells, [&] { return value; }).value_or(value);
}

}  // namespace epi::lower

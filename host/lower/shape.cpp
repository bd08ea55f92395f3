#include "host/lower/shape.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace epi::lower {

using enum ShapeNode::Is;

Shape Shapes::of(Is is, std::vector<Shape> parts, const Function* function) {
  const auto [entry, is_new] = made_.try_emplace({is, function, parts});
  ShapeNode& shape = entry->second;
  if (!is_new) return &shape;
  shape = {is, function, std::move(parts), {}, 1};
  for (const Shape part : shape.parts) {
    shape.weight += part->weight;
    shape.is_reference.insert(shape.is_reference.end(), part->is_reference.begin(),
                              part->is_reference.end());
  }
  if (is == Is::number || is == range) shape.is_reference = {false};
  if (is == sequence || is == array) shape.is_reference = {true};
  if (is == Is::any) shape.is_reference = {false, true};
  return &shape;
}

bool Shapes::fits(const std::vector<Shape>& parts) {
  std::size_t weight = 1;
  for (const Shape part : parts) weight += part->weight;
  return weight <= kMaxWeight;
}

Shape Shapes::stored(Shape shape) {
  switch (shape->is) {
    case Is::never: return number();
    case range: return of(sequence);
    case closure: return any();
    case tuple: {
      std::vector<Shape> parts = shape->parts;
      for (Shape& part : parts) part = stored(part);
      return of(tuple, std::move(parts));
    }
    default: return shape;
  }
}

Shape Shapes::array_of(Shape element) {
  return of(array, {fits({element}) ? stored(element) : any()});
}

bool Shapes::is_stored_by_column(Shape element) {
  const auto is_number = [](Shape part) { return part->is == Is::number; };
  return element->is == tuple && element->parts.size() >= 2 &&
         element->parts.size() <= kernels::kMaxColumns &&
         std::ranges::all_of(element->parts, is_number);
}

kernels::Kind Shapes::layout_for(Shape element) {
  if (is_stored_by_column(element)) return kernels::columns_kind(std::ssize(element->parts));
  if (element->is == Is::number) return kernels::Kind::numbers;
  return element->is == Is::any ? kernels::Kind::mixed : kernels::Kind::references;
}

Shape Shapes::join(Shape a, Shape b) {
  if (a == b || b->is == Is::never) return a;
  if (a->is == Is::never) return b;
  const auto holds_numbers = [](Shape shape) {
    return shape->is == range || shape->is == sequence ||
           (shape->is == array && shape->parts[0]->is == Is::number);
  };
  if (holds_numbers(a) && holds_numbers(b)) return of(sequence);
  if ((a->is != tuple && a->is != closure) || a->is != b->is || a->function != b->function ||
      a->parts.size() != b->parts.size()) {
    return any();
  }
  std::vector<Shape> parts(a->parts.size());
  std::ranges::transform(a->parts, b->parts, parts.begin(),
                         [this](Shape x, Shape y) { return join(x, y); });
  return of(a->is, std::move(parts), a->function);
}

Shape Shapes::of_input(const Value& value, int depth) {
  constexpr int kMaxDepth = 6;
  if (value.kind() == Value::Kind::number) return number();
  if (value.holds_numbers()) return array_of(number());
  if (depth == kMaxDepth) return any();
  if (value.kind() == Value::Kind::tuple) {
    if (value.size() >= kMaxWeight) return any();
    std::vector<Shape> parts;
    for (std::size_t k = 0; k < value.size(); ++k) parts.push_back(of_input(value[k], depth + 1));
    return fits(parts) ? of(tuple, std::move(parts)) : any();
  }
  Shape element = never();
  for (std::size_t k = 0; k < value.size() && element != any(); ++k) {
    element = join(element, of_input(value[k], depth + 1));
  }
  // Cells of unknown shape may be laid out in either way.
  return element != any() && fits({element}) ? array_of(element) : any();
}

std::string to_string(Shape shape, const calculus::Module& module) {
  std::vector<std::string> parts;
  for (const Shape part : shape->parts) parts.push_back(to_string(part, module));
  switch (shape->is) {
    case never: return "never";
    case number: return "number";
    case range: return "range";
    case sequence: return "range or [number]";
    case array: return fmt::format("[{}]", parts[0]);
    case tuple: return fmt::format("({})", fmt::join(parts, ", "));
    case closure:
      return fmt::format("{}{{{}}}", module.spelling(shape->function->name),
                         fmt::join(parts, ", "));
    default: return "any";
  }
}

}  // namespace epi::lower

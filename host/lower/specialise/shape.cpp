#include "host/lower/specialise/shape.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "kernels/recipe.hpp"

namespace epi::lower {

using enum ShapeNode::Is;

namespace {

bool is_one_reference(Shape shape) { return shape->is == sequence || shape->is == array; }

/// Whether cells of the one shape can be read as cells of the other, which includes it.
bool is_laid_out_as(Shape own, Shape wider) {
  if (own == wider || (is_one_reference(own) && is_one_reference(wider))) return true;
  return own->is == tuple && wider->is == tuple &&
         std::ranges::equal(own->parts, wider->parts, is_laid_out_as);
}

class RecipeWriter {
 public:
  RecipeWriter(Shape element, bool floats)
      : floats_(floats), next_reference_(std::ranges::count(element->is_reference, false)) {}

  /// Returns the word at which the tuple starts.
  Word add_tuple(Shape shape) {
    using Is = kernels::RecipeStep::Is;
    const Word start = std::ssize(steps);
    const Word size = std::ssize(shape->parts);
    const bool is_short = !Shapes::is_wide(shape->parts, floats_);
    steps.resize(start + 1 + (is_short ? 1 : 2) * size);
    Word form = 0;
    for (Word k = 0; k < size; ++k) {
      const Shape part = shape->parts[k];
      kernels::RecipeStep as_number{Is::one};
      kernels::RecipeStep as_reference{Is::zero};
      if (part->is == number || part->is == floating || part->is == any)
        as_number = {Is::column, next_number_++};
      if (part->is == tuple) {
        as_reference = {Is::inner, add_tuple(part)};
      } else if (part->is == floating) {
        as_reference = {Is::float_tag};
      } else if (part->is != number) {
        as_reference = {Is::column, next_reference_++};
      }
      kernels::RecipeStep& own = steps[start + 1 + k];
      if (!is_short) {
        own = as_number;
        steps[start + 1 + size + k] = as_reference;
      } else if (part->is == any) {
        own = {Is::item, as_number.first, as_reference.first, k};
      } else {
        own = part->is == number ? as_number : as_reference;
        form |= Word{part->is != number} << k;
      }
    }
    steps[start] = {Is::header, size, form, is_short ? 0 : 1};
    return start;
  }

  std::vector<kernels::RecipeStep> steps;

 private:
  bool floats_;
  Word next_number_ = 0;
  Word next_reference_;
};

}  // namespace

Shape Shapes::of(Is is, std::vector<Shape> parts, const Function* function) {
  const auto [entry, is_new] = made_.try_emplace({is, function, parts});
  ShapeNode& shape = entry->second;
  if (!is_new) return &shape;
  shape = {is, function, std::move(parts), {}, 1};
  if (is == view) shape = {is, function, shape.parts, {false, false}, 2, true};
  for (const Shape part : shape.parts) {
    shape.weight += part->weight;
    shape.has_views |= part->has_views;
    shape.is_reference.insert(shape.is_reference.end(), part->is_reference.begin(),
                              part->is_reference.end());
  }
  if (is == Is::number || is == floating || is == range) shape.is_reference = {false};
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
    case range: return of(sequence);
    case closure: return any();
    case view: return of(view, {stored(shape->parts[0])});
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

Shape Shapes::cell_of(Shape shape) {
  if (shape->is == view) return cell_of(shape->parts[0]);
  return shape->is == array ? shape->parts[0] : shape->is == Is::any ? shape : number();
}

Shape Shapes::without_views(Shape shape) {
  if (!shape->has_views) return shape;
  if (shape->is != tuple) return array_of(without_views(cell_of(shape)));
  std::vector<Shape> parts = shape->parts;
  for (Shape& part : parts) part = without_views(part);
  return of(tuple, std::move(parts));
}

bool Shapes::is_wide(const std::vector<Shape>& parts, bool floats) {
  const auto may_be_float = [](Shape part) { return part->is == floating || part->is == Is::any; };
  return std::ssize(parts) > kernels::kShortTuple ||
         (floats && std::ranges::any_of(parts, may_be_float));
}

Word Shapes::layout_for(Shape element) {
  const Word references = std::ranges::count(element->is_reference, true);
  const Word numbers =
      element->is == Is::never ? 1 : std::ssize(element->is_reference) - references;
  return kernels::array_layout(element->is == tuple || element->is == view ? kernels::Kind::columns
                                                                           : kernels::Kind::array,
                               numbers, references) |
         (element->is == floating ? kernels::kFloats : 0);
}

std::vector<Word> Shapes::recipe_for(Shape element, bool floats) {
  RecipeWriter writer(element, floats);
  writer.add_tuple(element);
  std::vector<Word> words(writer.steps.size());
  std::ranges::transform(writer.steps, words.begin(), &kernels::RecipeStep::packed);
  return words;
}

Shape Shapes::join_arrays(Shape a, Shape b) {
  if (a->parts[0]->is == Is::never) return b;
  if (b->parts[0]->is == Is::never) return a;
  const Shape element = join(a->parts[0], b->parts[0]);
  const bool agree = is_laid_out_as(a->parts[0], element) && is_laid_out_as(b->parts[0], element);
  return agree ? of(array, {element}) : any();
}

Shape Shapes::join(Shape a, Shape b) {
  if (a == b || b->is == Is::never) return a;
  if (a->is == Is::never) return b;
  if (a->is == array && b->is == array) return join_arrays(a, b);
  if (a->is == view || b->is == view) {
    const auto is_array = [](Shape shape) { return shape->is >= range && shape->is <= view; };
    const auto base = [](Shape shape) { return shape->is == view ? shape->parts[0] : shape; };
    return is_array(a) && is_array(b) ? of(view, {join(base(a), base(b))}) : any();
  }
  const auto holds_numbers = [](Shape shape) {
    return shape->is == range || shape->is == sequence ||
           (shape->is == array && shape->parts[0]->is <= Is::number);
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
  if (value.kind() == Value::Kind::floating) return of(floating);
  if (value.holds_numbers()) return array_of(number());
  if (value.holds_floats()) return array_of(of(floating));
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
  return array_of(element);
}

std::string to_string(Shape shape, const calculus::Module& module) {
  std::vector<std::string> parts;
  for (const Shape part : shape->parts) parts.push_back(to_string(part, module));
  switch (shape->is) {
    case never: return "never";
    case number: return "number";
    case floating: return "float";
    case view: return "slice of " + parts[0];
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

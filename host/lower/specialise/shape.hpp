// What lowering knows about a value before the run. The shape decides which words hold it.
#pragma once

#include <map>
#include <memory>

#include "epi/value.hpp"
#include "host/lower/recognise/flow.hpp"

namespace epi::lower {

struct ShapeNode;
using Shape = const ShapeNode*;

struct ShapeNode {
  enum class Is : std::uint8_t {
    never,     // no value arrives
    number,    // an integer, without a tag
    floating,  // a float, likewise
    range,     // the length of an iota, which is never built
    sequence,  // a reference to a range or to an array of numbers
    array,     // a reference to cells of shape parts[0]; empty if that is `never`
    view,      // the first index and the length of a slice, then the array of shape parts[0]
    tuple,     // the words of the parts; the tuple itself is never built
    closure,   // likewise, for the values that a known function captures
    any,       // a kernels::Item
  };
  Is is;
  const Function* function;
  std::vector<Shape> parts;
  std::vector<bool> is_reference;  // per word
  std::size_t weight;
  bool has_views = false;  // and so is copied before code that does not know its shape can see it
};

/// Makes each shape once, so that equal shapes are equal pointers.
class Shapes {
 public:
  using Is = ShapeNode::Is;
  /// A heavier value is kept on the heap, which bounds both rows and specialisation.
  static constexpr std::size_t kMaxWeight = 64;

  Shape of(Is is, std::vector<Shape> parts = {}, const Function* function = nullptr);
  Shape never() { return of(Is::never); }
  Shape number() { return of(Is::number); }
  Shape any() { return of(Is::any); }
  /// For cells that hold values of this shape.
  Shape array_of(Shape element);
  /// For a value that is known to be an array.
  Shape cell_of(Shape array);
  /// With an array in the place of each slice.
  Shape without_views(Shape shape);
  Shape of_input(const Value& value, int depth = 0);

  /// The least shape that holds both.
  Shape join(Shape a, Shape b);

  static bool fits(const std::vector<Shape>& parts);
  /// The header of an empty array with cells of this shape.
  static Word layout_for(Shape element);
  /// For an array of tuples; see kernels/recipe.hpp.
  static std::vector<Word> recipe_for(Shape element, bool floats);
  /// Whether a tuple of these is wide on the heap, in a program with or without floats.
  static bool is_wide(const std::vector<Shape>& parts, bool floats);

 private:
  /// What can still be told about a value once it is on the heap.
  Shape stored(Shape shape);
  Shape join_arrays(Shape a, Shape b);

  std::map<std::tuple<Is, const Function*, std::vector<Shape>>, ShapeNode> made_;
};

std::string to_string(Shape shape, const calculus::Module& module);

}  // namespace epi::lower

// The code for the terms of host/calculus/writes.hpp, with the reductions that those take.
#pragma once

#include "host/lower/specialise/representation.hpp"

namespace epi::lower {

class Writes {
 public:
  using Apply = std::function<Outcome(const Symbolic& function, const Symbolic& argument)>;

  Writes(const Flow& node, Instances& instances, Builder& builder, Control& control,
         Representation& values, Apply apply)
      : node_(node),
        instances_(instances),
        shapes_(instances.shapes),
        b_(builder),
        control_(control),
        values_(values),
        apply_(std::move(apply)) {}

  Outcome run(const std::vector<Symbolic>& operands);

 private:
  /// The arrays of a scatter or a reduction, whose indices are known to be integers.
  struct Routed {
    Symbolic old, indices, items;
    Operand cells, count;
  };

  Outcome slice(const std::vector<Symbolic>& operands);
  Outcome update(const std::vector<Symbolic>& operands);
  Outcome route(const Symbolic& arguments);
  Symbolic test_indices(const Symbolic& indices);

  Symbolic scatter(const Routed& r);
  Symbolic scatter_by_winners(const Routed& r, Shape element);
  Symbolic reduce(const Routed& r, const Symbolic& function);
  Symbolic reduce_in_order(const Routed& r, const Symbolic& function, Shape element);
  Symbolic reduce_by_lists(const Routed& r, const Symbolic& function, Shape element);
  void link(Operand keys, Operand heads, Operand nexts);
  /// The shape that cells come to have, and whether combining them is plain arithmetic.
  std::pair<Shape, bool> try_combining(const Routed& r, const Symbolic& function);
  Outcome combine(const Symbolic& function, const Symbolic& total, const Routed& r, Operand k);

  void step(bool marked);
  [[nodiscard]] bool is_literal() const {
    return !b_.form.settings.fuse || b_.form.settings.profile;
  }
  Shape joined(Shape a, Shape b) { return shapes_.array_of(shapes_.join(a, b))->parts[0]; }
  Symbolic cell_as(const Symbolic& array, Operand index, Shape element);
  Operand number_at(const Symbolic& array, Operand index);
  Operand filled(Operand length, Word number);
  /// 1 if the back end would rather have one lane make this many writes.
  Operand are_few(Operand writes);
  Symbolic writable(const Symbolic& array, Shape element);
  void store(const Symbolic& array, Operand index, const Symbolic& value);
  /// Runs `write` for each index that is in range, in order. It gives the next `carried`.
  Operand each_hit(const Routed& r,
                   const std::function<Operand(Operand k, Operand j, Operand carried)>& write);

  const Flow& node_;
  Instances& instances_;
  Shapes& shapes_;
  Builder& b_;
  Control& control_;
  Representation& values_;
  Apply apply_;
};

}  // namespace epi::lower

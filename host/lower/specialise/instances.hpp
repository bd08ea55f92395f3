// The specialised copies of a program's functions: one for each combination of shapes.
#pragma once

#include <map>
#include <set>

#include "host/lower/specialise/builder.hpp"
#include "host/lower/specialise/shape.hpp"

namespace epi::lower {

struct Instance {
  const Function* function;  // null for the program itself
  std::vector<Shape> captures;
  Shape argument;
  bool for_unknown_callers;  // takes its captures from a closure on the heap
  int creator;               // the instance that first called it

  Shape result;
  Operand routine;
  std::set<int> callers{};
  std::vector<Body*> bodies{};  // to be emptied if it is made again
};

class Instances {
 public:
  Instances(const calculus::Module& source, const FlowProgram& flow, Shapes& known, Form& made)
      : module(source), program(flow), shapes(known), form(made) {}

  const calculus::Module& module;
  const FlowProgram& program;
  Shapes& shapes;
  Form& form;
  SizeBudget budget;
  std::deque<Instance> all;

  /// Compiles the program, and again whatever relied on a result whose shape then grew.
  void compile(const std::vector<Shape>& input_shapes);

  /// An instance whose shapes include these.
  const Instance& find(int caller, const Function& function, std::vector<Shape> captures,
                       Shape argument, bool for_unknown_callers);
  void widen_result(int number, Shape shape);

  Operand given(Given given, Type type);
  Operand literal(std::vector<Word> numbers);
  /// Null unless the cells are tuples.
  Operand recipe_for(Shape element);

 private:
  void add(Instance instance);
  void stop_growth(int caller, const Function& function, std::vector<Shape>& captures,
                   Shape& argument);
  void note_input(Shape shape);

  std::map<std::tuple<const Function*, std::vector<Shape>, Shape, bool>, int> numbers_;
  std::map<const Function*, int> copies_;
  std::map<Shape, Operand> recipes_;
  std::set<int> outdated_;
};

/// Makes the routine of one instance, given what is known so far of the others.
void specialise(Instances& instances, int number);

}  // namespace epi::lower

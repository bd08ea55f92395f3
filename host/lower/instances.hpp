// The specialised copies of a program's functions: one for each combination of shapes.
#pragma once

#include <map>
#include <memory>
#include <set>

#include "host/lower/control.hpp"

namespace epi::lower {

struct Instance {
  const Function* function;  // null for the program itself
  std::vector<Shape> captures;
  Shape argument;
  bool for_unknown_callers;  // takes its captures from a closure on the heap

  Shape result;
  std::set<int> callers{};
  std::set<int> callees{};
  std::unique_ptr<Routine> routine{};
};

class Instances {
 public:
  Instances(const calculus::Module& source, const FlowProgram& flow, Settings chosen, Shapes& known)
      : module(source), program(flow), settings(chosen), shapes(known) {}

  const calculus::Module& module;
  const FlowProgram& program;
  Settings settings;
  Shapes& shapes;
  Pools pools;
  std::deque<Instance> all;  // the number of each is also that of its first block
  /// The number and the reference of each input.
  std::vector<std::pair<Val, Val>> inputs;

  /// Compiles the program, and again whatever relied on a result whose shape then grew.
  void compile(const std::vector<Shape>& input_shapes);

  /// An instance whose shapes include these.
  int find(int caller, const Function& function, std::vector<Shape> captures, Shape argument,
           bool for_unknown_callers);
  void widen_result(int number, Shape shape);

 private:
  std::map<std::tuple<const Function*, std::vector<Shape>, Shape, bool>, int> numbers_;
  std::map<const Function*, int> copies_;
  std::set<int> outdated_;
};

/// Makes the routine of one instance, given what is known so far of the others.
void specialise(Instances& instances, int number);

}  // namespace epi::lower

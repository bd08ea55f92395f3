#include "host/lower/specialise/instances.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "host/support/deep.hpp"

namespace epi::lower {

namespace {

std::size_t weight_of(const std::vector<Shape>& captures, Shape argument) {
  std::size_t weight = argument->weight;
  for (const Shape shape : captures) weight += shape->weight;
  return weight;
}

}  // namespace

void Instances::compile(const std::vector<Shape>& input_shapes) {
  for (const Shape shape : input_shapes) note_input(shape);
  add({nullptr, input_shapes, nullptr, false, -1, shapes.any()});
  // Callees are mostly newer than their callers, and so settle first.
  for (outdated_ = {0}; !outdated_.empty();) {
    specialise(*this, outdated_.extract(std::prev(outdated_.end())).value());
  }
  for (const Instance& instance : all) {
    form.routines[instance.routine.word].title =
        instance.function == nullptr
            ? "the program"
            : fmt::format("{} : {} -> {}", module.spelling(instance.function->name),
                          to_string(instance.argument, module), to_string(instance.result, module));
  }
}

/// Code that does not know an input's shape needs room for the tuples in it too.
void Instances::note_input(Shape shape) {
  if (shape->is == ShapeNode::Is::array) recipe_for(shape->parts[0]);
  for (const Shape part : shape->parts) note_input(part);
}

void Instances::add(Instance instance) {
  instance.routine = {Operand::Is::routine, Type::number, std::ssize(form.routines)};
  form.routines.push_back(
      {instance.for_unknown_callers ? Routine::Role::closure : Routine::Role::function});
  all.push_back(std::move(instance));
}

/// A recursion that keeps passing itself heavier values, as one that builds a list does, would
/// get a copy for each depth. Its third copy takes them all.
void Instances::stop_growth(int caller, const Function& function, std::vector<Shape>& captures,
                            Shape& argument) {
  constexpr int kMostCreators = 64;
  std::vector<const Instance*> earlier;
  for (int k = 0; k < kMostCreators && caller >= 0; ++k, caller = all[caller].creator) {
    if (all[caller].function == &function) earlier.push_back(&all[caller]);
  }
  if (earlier.size() < 2) return;
  const Instance& last = *earlier[0];
  if (weight_of(captures, argument) <= weight_of(last.captures, last.argument)) return;
  argument = shapes.join(argument, last.argument);
  for (std::size_t k = 0; k < captures.size(); ++k)
    captures[k] = shapes.join(captures[k], last.captures[k]);
}

const Instance& Instances::find(int caller, const Function& function, std::vector<Shape> captures,
                                Shape argument, bool for_unknown_callers) {
  constexpr int kMostCopies = 48;
  const auto exists = [&] {
    return numbers_.contains({&function, captures, argument, for_unknown_callers});
  };
  if (!exists()) stop_growth(caller, function, captures, argument);
  if (!exists() && ++copies_[&function] > kMostCopies) {
    std::ranges::fill(captures, shapes.any());
    argument = shapes.any();
  }
  const auto [entry, is_new] = numbers_.try_emplace(
      {&function, captures, argument, for_unknown_callers}, static_cast<int>(all.size()));
  const int number = entry->second;
  if (is_new) {
    add({&function, std::move(captures), argument, for_unknown_callers, caller,
         for_unknown_callers ? shapes.any() : shapes.never()});
    if (for_unknown_callers) {
      outdated_.insert(number);
    } else {
      deep([&] { specialise(*this, number); });
    }
  }
  all[number].callers.insert(caller);
  return all[number];
}

void Instances::widen_result(int number, Shape shape) {
  Instance& instance = all[number];
  const Shape wider = shapes.join(instance.result, shape);
  if (std::exchange(instance.result, wider) != wider) {
    outdated_.insert(instance.callers.begin(), instance.callers.end());
  }
}

Operand Instances::given(Given given, Type type) {
  form.givens.push_back(std::move(given));
  return {Operand::Is::given, type, std::ssize(form.givens) - 1};
}

Operand Instances::literal(std::vector<Word> numbers) {
  return given({.is = Given::Is::literal, .literal = Value::array(std::move(numbers))},
               Type::reference);
}

Operand Instances::recipe_for(Shape element) {
  if (element->is != ShapeNode::Is::tuple || element->has_views) return Operand::null();
  const auto [entry, is_new] = recipes_.try_emplace(element);
  if (is_new) {
    std::vector<Word> recipe = Shapes::recipe_for(element, form.settings.floats);
    form.largest_boxed_cell = std::max<Word>(form.largest_boxed_cell, std::ssize(recipe));
    entry->second = literal(std::move(recipe));
  }
  return entry->second;
}

}  // namespace epi::lower

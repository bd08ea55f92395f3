#include "host/lower/specialise/writes.hpp"

#include <algorithm>

#include "host/lower/form/walk.hpp"

namespace epi::lower {

namespace {

using calculus::Write;

/// What each term counts once, for each cell of its result, and for each of its indices.
struct Costs {
  Tally once, each_cell, each_index;
};

constexpr Costs kSlice{{.comm = 7, .conditional = 3}, {.comm = 6, .conditional = 2}};
constexpr Costs kUpdate{{.comm = 6, .conditional = 3}, {.comm = 5, .conditional = 3}};
constexpr Tally kRouteOnce{.comm = 13, .broadcast = 1, .conditional = 5};
constexpr Costs kScatter{kRouteOnce, {.comm = 6, .conditional = 2}, {.comm = 7, .conditional = 3}};
constexpr Costs kReduce{kRouteOnce, {.comm = 7, .conditional = 2}, {.comm = 6, .conditional = 4}};

/// A reference stored into an older object would escape the collector of generated code.
/// A loop that only stores into an array does not reply with it, and frees what it has made when
/// it ends. So such a loop stores no references.
bool is_flat(Shape element) { return std::ranges::count(element->is_reference, true) == 0; }

bool may_fault(std::list<Statement>& statements) {
  Body body{std::move(statements)};
  bool found = false;
  each_statement(body,
                 [&](const Statement& s) { found = found || std::holds_alternative<Check>(s); });
  return found;
}

}  // namespace

Outcome Writes::run(const std::vector<Symbolic>& operands) {
  if (node_.write >= Write::scatter) return route(operands[0]);
  const bool updates = node_.write == Write::update;
  if (!values_.is_array(operands[0],
                        {Demand::For::writable, node_.site, {}, 0, updates ? "`with`" : "a slice"}))
    return std::nullopt;
  step(node_.marked);
  return updates ? update(operands) : slice(operands);
}

void Writes::step(bool marked) {
  if (marked) control_.tick(node_.site);
}

Outcome Writes::slice(const std::vector<Symbolic>& operands) {
  const Demand integer{Demand::For::index_number, node_.site};
  const Operand size = values_.length(operands[0]);
  const auto first = values_.as_integer(operands[1], integer);
  if (!first) return std::nullopt;
  const auto end = operands.size() > 2 ? values_.as_integer(operands[2], integer) : size;
  const auto at_most = [&](Operand a, Operand b, Demand::For what) {
    return values_.require(a, b_.compute(Operator::add, b, 1), {what, node_.site}, a, b);
  };
  if (!end || !at_most(*end, size, Demand::For::slice_range) ||
      !at_most(*first, *end, Demand::For::slice_order)) {
    return std::nullopt;
  }
  const Operand length = b_.compute(Operator::subtract, *end, *first);
  b_.count(kSlice.once);
  b_.append(Count{kSlice.each_cell, length});
  return values_.view(operands[0], *first, length);
}

Outcome Writes::update(const std::vector<Symbolic>& operands) {
  const Symbolic& old = operands[0];
  const Operand size = values_.length(old);
  const auto i = values_.as_integer(operands[1], {Demand::For::index_number, node_.site});
  if (!i || !values_.require(*i, size, {Demand::For::index_range, node_.site}, *i, size) ||
      shapes_.cell_of(old.shape) == shapes_.never()) {
    return std::nullopt;
  }
  b_.count(kUpdate.once);
  b_.append(Count{kUpdate.each_cell, size});
  const Shape element = joined(shapes_.cell_of(old.shape), operands[2].shape);
  const Symbolic value = values_.trimmed(values_.widen(operands[2], element));
  Symbolic array = writable(old, element);
  store(array, *i, value);
  return array;
}

Outcome Writes::route(const Symbolic& arguments) {
  const bool combines = node_.write == Write::reduce_by_index;
  const Word arity = combines ? 5 : 3;
  const auto demand = [&](Demand::For what) {
    return Demand{what, node_.site, {}, arity, combines ? "reduce_by_index" : "scatter"};
  };
  const auto unpacked = values_.as_tuple(arguments, demand(Demand::For::tuple));
  if (!unpacked) return std::nullopt;
  const std::vector<Symbolic>& parts = *unpacked;
  if (combines && !values_.is_function(parts[1], demand(Demand::For::combiner)))
    return std::nullopt;
  Routed r{parts[0], parts[arity - 2], parts[arity - 1]};
  for (const Symbolic* array : {&r.old, &r.indices, &r.items}) {
    if (!values_.is_array(*array, demand(Demand::For::writable))) return std::nullopt;
  }
  r.cells = values_.length(r.old);
  r.count = values_.length(r.indices);
  const Operand other = values_.length(r.items);
  if (!values_.require(b_.compute(Operator::bit_xor, r.count, other), Operand::number(1),
                       demand(Demand::For::equal_sizes), r.count, other)) {
    return std::nullopt;
  }

  const Costs& costs = combines ? kReduce : kScatter;
  b_.count(costs.once);
  b_.append(Count{costs.each_cell, r.cells});
  b_.append(Count{costs.each_index, r.count});
  r.indices = test_indices(r.indices);
  const bool is_idle = shapes_.cell_of(r.old.shape) == shapes_.never() ||
                       shapes_.cell_of(r.items.shape) == shapes_.never();
  Symbolic result = is_idle ? r.old : combines ? reduce(r, parts[1]) : scatter(r);
  step(node_.ends_marked);
  return result;
}

Symbolic Writes::test_indices(const Symbolic& indices) {
  const Operand count = values_.length(indices);
  if (!is_literal() && shapes_.cell_of(indices.shape) == shapes_.number()) {
    if (!node_.marked) return indices;
    b_.append(Count{{.work = 1}, count});
    control_.advance(b_.flag(count));
    return indices;
  }
  const Symbolic tested = values_.tabulate(count, [&](Operand k) -> Outcome {
    step(node_.marked);
    const Outcome index = values_.cell(indices, k);
    const auto j =
        index ? values_.as_integer(*index, {Demand::For::index_number, node_.site}) : std::nullopt;
    return j ? Outcome(values_.number(*j)) : std::nullopt;
  });
  return {shapes_.array_of(shapes_.number()), tested.words};
}

Symbolic Writes::scatter(const Routed& r) {
  const Shape element = joined(shapes_.cell_of(r.old.shape), shapes_.cell_of(r.items.shape));
  if (!is_flat(element)) return scatter_by_winners(r, element);
  const auto in_order = [&] {
    const Symbolic array = writable(r.old, element);
    each_hit(r, [&](Operand k, Operand j, Operand nothing) {
      store(array, j, cell_as(r.items, k, element));
      return nothing;
    });
    return array;
  };
  return values_.either(are_few(r.count), in_order, [&] { return scatter_by_winners(r, element); })
      .value_or(r.old);
}

/// Each cell learns the highest index that names it. That takes the same course in any order of
/// lanes, and however often a lane is tried again.
Symbolic Writes::scatter_by_winners(const Routed& r, Shape element) {
  const Operand winners = filled(r.cells, -1);
  values_.tabulate(r.count, [&](Operand k) {
    const Operand j = number_at(r.indices, k);
    Symbolic nothing = values_.number({});
    const auto claim = [&] {
      b_.append(Store{winners, j, k, true});
      return nothing;
    };
    return values_.either(b_.is_below(j, r.cells), claim, [&] { return nothing; });
  });
  return values_.tabulate(r.cells, [&](Operand t) {
    const Operand k = b_.load(winners, t, 1, Type::number);
    return values_.either(
        b_.compute(Operator::less, k, 0), [&] { return cell_as(r.old, t, element); },
        [&] { return cell_as(r.items, k, element); });
  });
}

Outcome Writes::combine(const Symbolic& function, const Symbolic& total, const Routed& r,
                        Operand k) {
  b_.count({.comm = 1});  // takes the cell's promise from its box
  const Symbolic item = cell_as(r.items, k, shapes_.cell_of(r.items.shape));
  return apply_(function, values_.tuple({total, item}));
}

std::pair<Shape, bool> Writes::try_combining(const Routed& r, const Symbolic& function) {
  for (Shape element = shapes_.cell_of(r.old.shape);;) {
    Shape wider = element;
    Strand trial = control_.arm([&]() -> std::optional<Operands> {
      Symbolic total{element};
      for (const bool reference : element->is_reference)
        total.words.push_back(b_.form.fresh(reference ? Type::reference : Type::number));
      const Outcome outcome = combine(function, total, r, b_.form.fresh(Type::number));
      if (outcome) wider = joined(element, outcome->shape);
      return outcome ? std::optional(outcome->words) : std::nullopt;
    });
    if (std::exchange(element, wider) == wider)
      return {element,
              trial.words && trial.sketch.suspensions == 0 && !may_fault(trial.sketch.statements)};
  }
}

Symbolic Writes::reduce(const Routed& r, const Symbolic& function) {
  const auto [element, is_plain] = try_combining(r, function);
  const auto by_lists = [&, element = element] { return reduce_by_lists(r, function, element); };
  if (!is_plain || !is_flat(element) || is_literal()) return by_lists();
  const auto in_order = [&, element = element] { return reduce_in_order(r, function, element); };
  return values_.either(are_few(r.count), in_order, by_lists).value_or(r.old);
}

/// The function can neither fault nor wait, so one lane may serve all cells. Each keeps its own
/// clock.
Symbolic Writes::reduce_in_order(const Routed& r, const Symbolic& function, Shape element) {
  const Operand clocks = filled(r.cells, 0);
  const Symbolic array = writable(r.old, element);
  control_.advance(each_hit(r, [&](Operand k, Operand j, Operand latest) {
    const Operand end = control_.on_other_clock(b_.load(clocks, j, 1, Type::number), [&] {
      if (const Outcome total = combine(function, cell_as(array, j, element), r, k))
        store(array, j, values_.widen(*total, element));
    });
    b_.append(Store{clocks, j, end});
    return b_.later(latest, end);
  }));
  return array;
}

/// Each cell gets the list of its indices, in rising order, and folds over that.
Symbolic Writes::reduce_by_lists(const Routed& r, const Symbolic& function, Shape element) {
  const Symbolic keys = values_.tabulate(r.count, [&](Operand k) {
    const Operand j = number_at(r.indices, k);
    return values_.number(b_.select(b_.is_below(j, r.cells), j, r.cells, Type::number));
  });
  const Operand heads = filled(b_.compute(Operator::add, r.cells, 1), -1);
  const Operand nexts = filled(r.count, -1);
  link(keys.words[0], heads, nexts);

  return values_.tabulate(r.cells, [&](Operand t) -> Outcome {
    const auto total_in = [&](const Operands& state) {
      return Symbolic{element, {state.begin(), state.end() - 1}};
    };
    Operands first = cell_as(r.old, t, element).words;
    first.push_back(b_.load(heads, t, 1, Type::number));
    return total_in(control_.loop(
        first,
        [&](const Operands& state) { return b_.compute(Operator::more_equal, state.back(), 0); },
        [&](const Operands& state) -> std::optional<Operands> {
          const Outcome total = combine(function, total_in(state), r, state.back());
          if (!total) return std::nullopt;
          Operands next = values_.widen(*total, element).words;
          next.push_back(b_.load(nexts, state.back(), 1, Type::number));
          return next;
        }));
  });
}

/// A GPU sorts many keys with CUB instead; see device/linking.hpp.
void Writes::link(Operand keys, Operand heads, Operand nexts) {
  const auto in_order = [&](const Operands& arrays) {
    const Operand count = values_.length({shapes_.array_of(shapes_.number()), {arrays[0]}});
    control_.loop(
        {count}, [&](const Operands& left) { return b_.flag(left[0]); },
        [&](const Operands& left) {
          const Operand k = b_.compute(Operator::subtract, left[0], 1);
          const Operand j = b_.load(arrays[0], k, 1, Type::number);
          b_.append(Store{arrays[2], k, b_.load(arrays[1], j, 1, Type::number)});
          b_.append(Store{arrays[1], j, k});
          return Operands{k};
        });
    return values_.number({});
  };
  const auto at_once = [&] {
    Routine routine{.title = "links the indices of each cell", .links = true};
    for (int k = 0; k < 3; ++k) routine.parameters.push_back(b_.form.fresh(Type::reference));
    control_.routine(routine, [&] {
      in_order(routine.parameters);
      return Operands{};
    });
    routine.changes_arguments = true;
    control_.call(control_.add_routine(std::move(routine)), {keys, heads, nexts}, {});
    return values_.number({});
  };
  // A sort has more to outweigh than a few maps have.
  constexpr Word kSortCostBits = 5;
  const Operand count = values_.length({shapes_.array_of(shapes_.number()), {keys}});
  values_.either(
      are_few(b_.compute(Operator::shift_right, count, kSortCostBits)),
      [&] { return in_order({keys, heads, nexts}); }, at_once);
}

Symbolic Writes::cell_as(const Symbolic& array, Operand index, Shape element) {
  // NOLINTNEXTLINE(*-optional-access): callers have set aside the arrays that are always empty
  return values_.widen(values_.cell(array, index).value(), element);
}

Operand Writes::number_at(const Symbolic& array, Operand index) {
  return cell_as(array, index, shapes_.number()).words[0];
}

Operand Writes::filled(Operand length, Word number) {
  return values_
      .tabulate(length, [&](Operand /*i*/) { return values_.number(Operand::number(number)); })
      .words[0];
}

Operand Writes::are_few(Operand writes) {
  return b_.compute(Operator::less_equal, writes,
                    instances_.given({.is = Given::Is::most_writes_in_order}, Type::number));
}

/// The array itself if nobody else can see it, and otherwise a copy.
Symbolic Writes::writable(const Symbolic& array, Shape element) {
  const auto copy = [&] {
    return values_.tabulate(values_.length(array),
                            [&](Operand t) { return cell_as(array, t, element); });
  };
  const Shape shape = shapes_.array_of(element);
  // No range is ever owned.
  const bool is_sequence =
      array.shape->is == ShapeNode::Is::sequence && element == shapes_.number();
  if (array.shape != shape && !is_sequence) return copy();
  const Operand owned = b_.form.fresh(Type::flag);
  b_.append(Owns{owned, array.words[0]});
  return values_.either(owned, [&] { return Symbolic{shape, array.words}; }, copy).value_or(array);
}

void Writes::store(const Symbolic& array, Operand index, const Symbolic& value) {
  const std::vector<Word> columns = Representation::columns_of(value.shape);
  for (std::size_t k = 0; k < columns.size(); ++k)
    b_.append(Store{array.words[0], values_.place_of(array, index, columns[k]), value.words[k]});
}

Operand Writes::each_hit(const Routed& r,
                         const std::function<Operand(Operand, Operand, Operand)>& write) {
  const auto turn = [&](const Operands& state) {
    const Operand j = number_at(r.indices, state[0]);
    Symbolic carried = values_.number(state[1]);
    const Outcome next = values_.either(
        b_.is_below(j, r.cells), [&] { return values_.number(write(state[0], j, state[1])); },
        [&] { return carried; });
    return Operands{b_.compute(Operator::add, state[0], 1), next.value_or(carried).words[0]};
  };
  const auto goes_on = [&](const Operands& state) {
    return b_.compute(Operator::less, state[0], r.count);
  };
  return control_.loop({Operand{}, Operand{}}, goes_on, turn)[1];
}

}  // namespace epi::lower

#include "host/butf/evaluator.hpp"

#include <algorithm>
#include <functional>
#include <memory>
#include <utility>

#include "host/butf/stuck.hpp"
#include "host/support/bindings.hpp"
#include "host/support/deep.hpp"
#include "host/support/shared.hpp"
#include "host/values/read_back.hpp"

namespace epi::butf {

namespace {

using kernels::Kind;
using enum Demand::For;

struct Object;

/// A number, unless it has an object.
struct Datum {
  Word number = 0;
  std::shared_ptr<const Object> object{};
  bool is_float = false;
};

using Environment = Bindings<Datum>;

struct Object {
  Kind kind;
  std::vector<Datum> items{};
  const Expression* lambda = nullptr;
  const Expression* group = nullptr;  // its functions are bound anew at each call, to avoid a cycle
  Environment environment{};
};

/// An expression that waits for its operands.
struct Pending {
  struct Slot {
    std::shared_ptr<Pending> parent;
    std::size_t index = 0;
  };
  const Expression* expression;
  Environment environment;
  Slot result;
  std::vector<Datum> operands;
  std::size_t missing;
  /// If set, it is one stage of a map or a write, and this takes the place of the reduction.
  std::function<void(Pending&)> then{};
  bool then_is_marked = false;
};

using Slot = Pending::Slot;

kernels::Item item_of(const Datum& datum) {
  return {datum.number,
          datum.is_float ? kernels::kFloatTag : kernels::address_of(datum.object.get())};
}

class Evaluator {
 public:
  Evaluator(const Source& source, const Marks& marks, ReferenceMeter& meter)
      : source_(source), marks_(marks), meter_(meter) {}

  Datum run(const Expression& root, const std::vector<Value>& inputs) {
    for (const Value& input : inputs) inputs_.push_back(datum_of(input));
    to_start_.push_back({&root, {}, {}});
    for (settle(); !next_round_.empty(); settle()) {
      meter_.start_round();
      for (const std::shared_ptr<Pending>& pending : std::exchange(next_round_, {})) {
        meter_.count_important();
        reduce(*pending);
      }
    }
    return answer_;
  }

 private:
  struct Start {
    const Expression* expression;
    Environment environment;
    Slot result;
  };

  /// Takes every step that needs no round.
  void settle() {
    while (!to_start_.empty() || !to_reduce_.empty()) {
      if (to_reduce_.empty()) {
        const Start next = std::move(to_start_.front());
        to_start_.pop_front();
        start(*next.expression, next.environment, next.result);
      } else {
        const std::shared_ptr<Pending> next = std::move(to_reduce_.front());
        to_reduce_.pop_front();
        reduce(*next);
      }
    }
  }

  static Datum make(Object object) { return {1, share(std::move(object))}; }

  static Datum datum_of(const Value& value) {
    if (value.kind() == Value::Kind::number) return {value.number()};
    if (value.kind() == Value::Kind::floating)
      return {kernels::bits_of(value.as_double()), {}, true};
    Object object{value.kind() == Value::Kind::tuple ? Kind::tuple : Kind::array};
    for (std::size_t k = 0; k < value.size(); ++k) {
      object.items.push_back(deep([&] { return datum_of(value[k]); }));
    }
    return make(std::move(object));
  }

  static Environment with_group(const Expression& group, const Environment& outer) {
    Environment inner = outer;
    for (std::size_t k = 0; k < group.patterns.size(); ++k) {
      inner = inner.with(group.patterns[k]->variable,
                         make({Kind::closure, {}, group.operands[k], &group, outer}));
    }
    return inner;
  }

  void start(const Expression& e, const Environment& environment, const Slot& result) {
    meter_.tick();
    switch (e.form) {
      case Form::number: return give(result, {e.number});
      case Form::floating: return give(result, {e.number, {}, true});
      case Form::variable: return give(result, environment[e.variable]);
      case Form::input: return give(result, inputs_[e.number]);
      case Form::lambda: return give(result, make({Kind::closure, {}, &e, nullptr, environment}));
      case Form::recursion:
        return to_start_.push_back({e.operands.back(), with_group(e, environment), result});
      default: break;
    }
    const std::size_t count = e.form == Form::branch ? 1 : e.operands.size();
    const auto pending = share(Pending{&e, environment, result, std::vector<Datum>(count), count});
    for (std::size_t k = 0; k < count; ++k)
      to_start_.push_back({e.operands[k], environment, {pending, k}});
    if (count == 0) schedule(pending);
  }

  void give(const Slot& slot, Datum datum) {
    if (!slot.parent) {
      answer_ = std::move(datum);
      return;
    }
    slot.parent->operands[slot.index] = std::move(datum);
    if (--slot.parent->missing == 0) schedule(slot.parent);
  }

  [[nodiscard]] bool is_marked(const Pending& pending) const {
    if (pending.then) return pending.then_is_marked;
    switch (pending.expression->form) {
      case Form::apply: return marks_.app;
      case Form::branch: return marks_.branch;
      case Form::operation: return marks_.op;
      case Form::index:
      case Form::slice:
      case Form::update: return marks_.index;
      case Form::size: return marks_.size;
      case Form::iota: return marks_.iota;
      default: return false;
    }
  }

  void schedule(const std::shared_ptr<Pending>& pending) {
    (is_marked(*pending) ? next_round_ : to_reduce_).push_back(pending);
  }

  void reduce(Pending& pending) {
    meter_.tick();
    if (pending.then) return pending.then(pending);
    const Expression& e = *pending.expression;
    std::vector<Datum>& v = pending.operands;
    const Slot& result = pending.result;
    switch (e.form) {
      case Form::apply:
        return call(object_of(v[0], Kind::closure, {function, e.site}), v[1], result);
      case Form::branch:
        return to_start_.push_back(
            {e.operands[is_true(v[0]) ? 1 : 2], pending.environment, result});
      case Form::operation: return give(result, operate(e, v[0], v.size() > 1 ? v[1] : Datum{}));
      case Form::index: return give(result, index(e.site, v[0], v[1]));
      case Form::size:
        return give(result, {std::ssize(object_of(v[0], Kind::array, {sizable, e.site}).items)});
      case Form::iota: return give(result, iota(e.site, number_of(v[0], {iota_number, e.site})));
      case Form::map: return map(e, v[0], result);
      case Form::slice: return give(result, slice(e.site, v));
      case Form::update: return give(result, update(e.site, v));
      case Form::scatter:
      case Form::reduce_by_index: return route(e, v[0], result);
      case Form::tuple: return give(result, make({Kind::tuple, std::move(v)}));
      default: return give(result, make({Kind::array, std::move(v)}));
    }
  }

  void call(const Object& closure, const Datum& argument, const Slot& result) {
    Environment environment = closure.group != nullptr
                                  ? with_group(*closure.group, closure.environment)
                                  : closure.environment;
    bind(*closure.lambda->patterns[0], argument, environment);
    to_start_.push_back({closure.lambda->operands[0], std::move(environment), result});
  }

  void bind(const Pattern& pattern, const Datum& datum, Environment& environment) {
    if (pattern.variable != kNoVariable) environment = environment.with(pattern.variable, datum);
    if (!pattern.is_tuple) return;
    const std::vector<Datum>& items = unpack(datum, std::ssize(pattern.parts), pattern.site);
    for (std::size_t k = 0; k < items.size(); ++k) {
      deep([&] { bind(*pattern.parts[k], items[k], environment); });
    }
  }

  static bool is_true(const Datum& datum) {
    return datum.is_float ? kernels::as_float(datum.number) != 0 : datum.number != 0;
  }

  [[nodiscard]] Datum operate(const Expression& e, const Datum& a, const Datum& b) const {
    for (const Datum* side : {&a, &b}) {
      if (side->object || (side->is_float && !kernels::takes_floats(e.op)))
        fail_on(*side, {operand, e.site, e.op});
    }
    kernels::Item result{};
    if (kernels::calculate(e.op, item_of(a), item_of(b), result) != kernels::Flaw::none)
      fail({operands, e.site, e.op}, a.number, b.number);
    return {result.number, {}, result.is_float()};
  }

  [[nodiscard]] Datum slice(Site site, const std::vector<Datum>& v) const {
    const std::vector<Datum>& items = written(v[0], site, "a slice");
    const Word i = number_of(v[1], {index_number, site});
    const Word j = v.size() > 2 ? number_of(v[2], {index_number, site}) : std::ssize(items);
    if (j < 0 || j > std::ssize(items)) fail({slice_range, site}, j, std::ssize(items));
    if (i < 0 || i > j) fail({slice_order, site}, i, j);
    return make({Kind::array, {items.begin() + i, items.begin() + j}});
  }

  [[nodiscard]] Datum update(Site site, const std::vector<Datum>& v) const {
    std::vector<Datum> items = written(v[0], site, "`with`");
    const Word i = number_of(v[1], {index_number, site});
    if (i < 0 || i >= std::ssize(items)) fail({index_range, site}, i, std::ssize(items));
    items[i] = v[2];
    return make({Kind::array, std::move(items)});
  }

  [[nodiscard]] const std::vector<Datum>& written(const Datum& array, Site site,
                                                  std::string_view primitive,
                                                  Word arity = 0) const {
    return object_of(array, Kind::array, {writable, site, {}, arity, primitive}).items;
  }

  /// A stage that runs once `count` values have been given to it.
  std::shared_ptr<Pending> stage(std::size_t count, bool marked, const Slot& result,
                                 std::function<void(Pending&)> then) {
    auto pending = share(
        Pending{nullptr, {}, result, std::vector<Datum>(count), count, std::move(then), marked});
    if (count == 0) schedule(pending);
    return pending;
  }

  /// The last stage of a map or a write.
  std::shared_ptr<Pending> gather(std::size_t count, const Slot& result) {
    return stage(count, marks_.map, result, [this](Pending& cells) {
      give(cells.result, make({Kind::array, std::move(cells.operands)}));
    });
  }

  /// Scatter, or reduce_by_index.
  void route(const Expression& e, const Datum& arguments, const Slot& result) {
    const bool combines = e.form == Form::reduce_by_index;
    const std::string_view name = combines ? "reduce_by_index" : "scatter";
    const Word arity = combines ? 5 : 3;
    const std::vector<Datum>& parts = unpack(arguments, arity, e.site, name);
    const Datum combine = combines ? parts[1] : Datum{};
    if (combines) (void)object_of(combine, Kind::closure, {combiner, e.site});
    const std::vector<Datum>& old = written(parts[0], e.site, name, arity);
    const std::vector<Datum>& indices = written(parts[arity - 2], e.site, name, arity);
    const std::vector<Datum>& values = written(parts[arity - 1], e.site, name, arity);
    if (indices.size() != values.size())
      fail({equal_sizes, e.site, {}, 0, name}, std::ssize(indices), std::ssize(values));

    // Holding the arguments keeps the three arrays alive.
    const auto routed =
        stage(indices.size(), false, result, [&, this, arguments, combine](Pending& all) {
          std::vector<std::vector<Datum>> arrivals(old.size());
          for (std::size_t k = values.size(); k-- > 0;) {
            if (const Word j = all.operands[k].number; j >= 0 && j < std::ssize(old))
              arrivals[j].push_back(values[k]);
          }
          const auto cells = gather(old.size(), all.result);
          for (std::size_t j = 0; j < old.size(); ++j)
            fold(combine, old[j], std::move(arrivals[j]), {cells, j});
        });
    for (std::size_t k = 0; k < indices.size(); ++k) {
      stage(0, marks_.index, {routed, k}, [this, index = indices[k], site = e.site](Pending& one) {
        give(one.result, {number_of(index, {index_number, site})});
      });
    }
  }

  /// The earliest arrival is the last. Without a function, the latest one wins.
  void fold(const Datum& combine, const Datum& total, std::vector<Datum> arrivals,
            const Slot& cell) {
    meter_.tick();
    if (arrivals.empty() || !combine.object)
      return give(cell, arrivals.empty() ? total : arrivals[0]);
    const Datum pair = make({Kind::tuple, {total, arrivals.back()}});
    arrivals.pop_back();
    const auto go_on =
        stage(1, false, cell, [this, combine, rest = std::move(arrivals)](Pending& one) mutable {
          fold(combine, one.operands[0], std::move(rest), one.result);
        });
    call(*combine.object, pair, {go_on, 0});
  }

  [[nodiscard]] Datum index(Site site, const Datum& array, const Datum& position) const {
    const Word i = number_of(position, {index_number, site});
    const std::vector<Datum>& items = object_of(array, Kind::array, {indexable, site}).items;
    if (i < 0 || i >= std::ssize(items)) fail({index_range, site}, i, std::ssize(items));
    return items[i];
  }

  [[nodiscard]] Datum iota(Site site, Word size) const {
    if (size < 0) fail({iota_sign, site}, size, 0);
    if (size > meter_.max_bytes() / Word{sizeof(Datum)}) {
      throw LimitReached{LimitReached::Of::memory,
                         std::min(size, kernels::kMaxLength) * Word{sizeof(Datum)}};
    }
    Object array{Kind::array, std::vector<Datum>(size)};
    for (Word i = 0; i < size; ++i) array.items[i].number = i;
    return make(std::move(array));
  }

  void map(const Expression& e, const Datum& pair, const Slot& result) {
    Site site = e.site;
    site.in_map = true;
    const std::vector<Datum>& parts = unpack(pair, 2, site);
    const Object& closure = object_of(parts[0], Kind::closure, {function, site});
    const std::vector<Datum>& items = object_of(parts[1], Kind::array, {sizable, site}).items;
    const auto pending = gather(items.size(), result);
    for (std::size_t k = 0; k < items.size(); ++k) {
      meter_.tick();
      call(closure, items[k], {pending, k});
    }
  }

  [[nodiscard]] const std::vector<Datum>& unpack(const Datum& datum, Word arity, Site site,
                                                 std::string_view primitive = {}) const {
    const Demand demand{tuple, site, {}, arity, primitive};
    const Object& object = object_of(datum, Kind::tuple, demand);
    if (std::ssize(object.items) != arity) fail_on(datum, demand);
    return object.items;
  }

  [[nodiscard]] const Object& object_of(const Datum& datum, Kind kind, const Demand& demand) const {
    if (!datum.object || datum.object->kind != kind) fail_on(datum, demand);
    return *datum.object;
  }

  [[nodiscard]] Word number_of(const Datum& datum, const Demand& demand) const {
    if (datum.object || datum.is_float) fail_on(datum, demand);
    return datum.number;
  }

  [[noreturn]] void fail_on(const Datum& datum, const Demand& demand) const {
    const Object* object = datum.object.get();
    fail(demand,
         object != nullptr ? kernels::bare_header(object->kind, std::ssize(object->items))
         : datum.is_float  ? kernels::kFloatHeader
                           : 0,
         datum.number);
  }

  [[noreturn]] void fail(const Demand& demand, Word first, Word second) const {
    throw Error(Status::stuck, explain(source_, demand, first, second));
  }

  const Source& source_;
  const Marks& marks_;
  ReferenceMeter& meter_;
  std::vector<Datum> inputs_;
  std::deque<Start> to_start_;
  std::deque<std::shared_ptr<Pending>> to_reduce_;
  std::deque<std::shared_ptr<Pending>> next_round_;
  Datum answer_;
};

Opened open(Word address) {
  const Object& object = *kernels::at<Object>(address);
  if (object.kind == Kind::closure) return {Value::Kind::function};
  Opened opened{object.kind == Kind::tuple ? Value::Kind::tuple : Value::Kind::array};
  std::ranges::transform(object.items, std::back_inserter(opened.parts), item_of);
  return opened;
}

}  // namespace

Result evaluate(const Source& source, const Tree& tree, const Marks& marks,
                const std::vector<Value>& inputs, Watchdog& watchdog) {
  ReferenceMeter meter(watchdog);
  Result result = meter.measure([&](Result& outcome) {
    const Datum answer = Evaluator(source, marks, meter).run(*tree.root, inputs);
    outcome.value = ValueReader(open)(item_of(answer));
  });
  result.reductions.reset();
  result.backend_note = "BUTF evaluator";
  return result;
}

}  // namespace epi::butf

// Cuts a routine into blocks wherever it suspends. Branches become masks, calls become rows, and
// what waits for them becomes a frame.
#include <algorithm>
#include <map>

#include "host/lower/form/walk.hpp"
#include "host/lower/pack/passes.hpp"

namespace epi::lower {

namespace {

/// A reply channel, and the exits that lead to it. Their lanes are disjoint, so like exits of one
/// block are merged.
struct Destination {
  Val frame;
  Val slot;
  bool is_own = false;  // the routine's
  std::map<std::tuple<int, Op, std::int32_t>, Operation> exits{};
};

class Splitter {
 public:
  Splitter(const Form& form, Word number, Draft& draft, std::vector<Val>& vals)
      : form_(form), number_(number), d_(draft), vals_(vals) {}

  void routine() {
    const Routine& routine = form_.routines[number_];
    const Point start = d_.new_block();
    d_.blocks[0].spreads = routine.role == Routine::Role::cell;
    const auto take = [&](const Operand& parameter) {
      vals_[parameter.word] = d_.new_parameter(0, parameter.is_reference());
    };
    const auto take_all = [&](bool references) {
      for (const Operand& parameter : routine.parameters) {
        if (parameter.is_reference() == references) take(parameter);
      }
    };
    take(routine.start.clock);
    const Val slot = d_.new_parameter(0, false);
    if (routine.index.is_value()) vals_[routine.index.word] = slot;
    take_all(false);
    Destination caller{d_.new_parameter(0, true), slot, true};
    if (form_.settings.profile) take(routine.start.trail);
    take_all(true);
    run_to_reply(*routine.body, start, caller);
    settle(caller);
  }

 private:
  Val val(const Operand& operand) {
    if (operand.is_value()) return vals_[operand.word];
    return operand.is == Operand::Is::given ? ConstantPool::given(operand.word)
                                            : d_.constants.of(operand.word);
  }

  std::vector<Val> vals(const Operands& operands) {
    std::vector<Val> all(operands.size());
    std::ranges::transform(operands, all.begin(), [this](const Operand& one) { return val(one); });
    return all;
  }

  void define(Point at, const Operand& to, Operation operation) {
    vals_[to.word] = d_.define(at.block, std::move(operation), to.is_reference());
  }

  Val narrowed(Point at, Val word) { return d_.binary(at.block, Op::both, at.mask, word); }

  /// Returns where the statements before `stop` end.
  Point run_until(const Body& body, Point at, const Statement* stop = nullptr) {
    for (const Statement& statement : body.statements) {
      if (&statement == stop) break;
      std::visit([&](const auto& one) { add(one, at); }, statement);
    }
    return at;
  }

  void run_to_reply(const Body& body, Point at, Destination& to) {
    const Statement* tail = tail_of(body);
    at = run_until(body, at, tail);
    if (const auto* join = std::get_if<Join>(tail)) return call(join->calls[0], at, to);
    if (const auto* branch = std::get_if<Branch>(tail)) return branch_to(*branch, at, to);
    if (!body.end) return;
    const Operands words = numbers_first(body.results);
    Operation reply{Op::reply, kNoVal, to.frame, to.slot, at.mask};
    reply.with.numbers =
        static_cast<std::int32_t>(std::ranges::count(words, false, &Operand::is_reference));
    reply.list = {val(body.end->clock), val(body.end->trail)};
    std::ranges::copy(vals(words), std::back_inserter(reply.list));
    add_exit(std::move(reply), at, to);
  }

  /// In the order of a routine's parameters.
  std::vector<Val> row(const Moment& start, Val slot, Val frame, const Operands& arguments) {
    std::vector<Val> words{val(start.clock), slot};
    const auto pass = [&](bool references) {
      for (const Operand& argument : arguments) {
        if (argument.is_reference() == references) words.push_back(val(argument));
      }
    };
    pass(false);
    words.push_back(frame);
    if (form_.settings.profile) words.push_back(val(start.trail));
    pass(true);
    return words;
  }

  void call(const Call& call, Point at, Destination& to) {
    Operation exit{.op = Op::go, .mask = at.mask};
    exit.list = row(call.start, to.slot, to.frame, call.arguments);
    if (call.callee.is_value()) {
      exit.op = Op::call;
      exit.a = val(call.callee);
    } else {
      exit.with.block = static_cast<std::int32_t>(call.callee.word);
      if (call.callee.word == number_ && at.block == 0 && to.is_own) exit.op = Op::loop;
    }
    add_exit(std::move(exit), at, to);
  }

  void add_exit(Operation exit, Point at, Destination& to) {
    const auto [entry, is_new] = to.exits.try_emplace({at.block, exit.op, exit.with.block}, exit);
    if (!is_new) later_exits_[&entry->second].push_back(std::move(exit));
  }

  /// The chosen words go straight into the exit, which knows which of them are references.
  void settle(Destination& destination) {
    for (auto& [key, exit] : destination.exits) {
      const int block = std::get<0>(key);
      for (const Operation& other : later_exits_[&exit]) {
        const auto merged = [&](Val a, Val b) {
          return a == b ? a : d_.define(block, {Op::choose, kNoVal, b, a, other.mask});
        };
        exit.a = merged(exit.a, other.a);
        std::ranges::transform(exit.list, other.list, exit.list.begin(), merged);
        exit.mask = d_.binary(block, Op::bit_or, exit.mask, other.mask);
      }
      later_exits_.erase(&exit);
      d_.blocks[block].exits.push_back(std::move(exit));
    }
  }

  /// Returns the mask of the first arm.
  template <class Run>
  Val both_arms(const Branch& s, Point outer, Run run) {
    const Val condition = val(s.condition);
    const Point first =
        d_.open_region(outer, outer.mask == kOne ? condition : narrowed(outer, condition));
    deep([&] { run(*s.yes, first); });
    d_.close_region(first);
    const Point second =
        d_.open_region(outer, d_.binary(outer.block, Op::unless, outer.mask, first.mask));
    d_.regions[second.region].sibling = first.region;
    deep([&] { run(*s.no, second); });
    d_.close_region(second);
    return first.mask;
  }

  void branch_to(const Branch& s, Point at, Destination& to) {
    both_arms(s, at, [&](const Body& arm, Point inner) { run_to_reply(arm, inner, to); });
  }

  /// Completes the frame, and returns the start of the block that it resumes.
  Point open_frame(Point at, FrameDraft& frame, const Moment& end) {
    const Point resumed = d_.new_block();
    vals_[end.clock.word] = d_.new_parameter(resumed.block, false);
    d_.new_parameter(resumed.block, true);
    if (form_.settings.profile)
      vals_[end.trail.word] = d_.blocks[resumed.block].trail = d_.new_value(resumed.block, true);
    frame.frame = d_.new_value(at.block, true);
    frame.mask = at.mask;
    frame.resumes = resumed.block;
    d_.blocks[at.block].frames.push_back(frame);
    return resumed;
  }

  /// A reply's numbers and references start at the same place in their two rows of slots.
  Destination slots_for(const Operands& results, const FrameDraft& frame) {
    DraftBlock& resumed = d_.blocks[frame.resumes];
    const std::size_t place = std::max(resumed.number_slots.size(), resumed.reference_slots.size());
    for (const Operand& result : results) {
      auto& slots = result.is_reference() ? resumed.reference_slots : resumed.number_slots;
      if (slots.size() < place) slots.resize(place, kNoVal);
      vals_[result.word] = slots.emplace_back(d_.new_value(frame.resumes, result.is_reference()));
    }
    return {frame.frame,
            d_.constants.of(kernels::kWordsOf<kernels::Frame> - 1 + static_cast<Word>(place))};
  }

  Point go_to_new_block(Point from, Val clock) {
    const Point point = d_.new_block();
    d_.new_parameter(point.block, false);
    d_.blocks[from.block].exits.push_back(
        {.op = Op::go, .mask = from.mask, .list = {clock}, .starts = point.block});
    return point;
  }

  // One for each statement. Those that suspend move `at` to a later block.

  void add(const Compute& s, Point& at) {
    const Op op = s.on_floats ? Op::floating : static_cast<Op>(s.op);
    define(at, s.to,
           {op,
            kNoVal,
            val(s.left),
            val(s.right),
            kOne,
            {.operation = static_cast<std::int32_t>(s.op)}});
  }

  /// Unless a pass has found out otherwise.
  void add(const Owns& s, Point& /*at*/) { vals_[s.to.word] = kZero; }

  void add(const Store& s, Point& at) {
    d_.append(at.block, {s.raises ? Op::raise : Op::store,
                         kNoVal,
                         val(s.array),
                         val(s.index),
                         at.mask,
                         {},
                         {val(s.word)}});
  }

  void add(const Later& s, Point& at) {
    define(at, s.to, {Op::later, kNoVal, val(s.left), val(s.right)});
  }

  void add(const Select& s, Point& at) {
    define(at, s.to, {Op::choose, kNoVal, val(s.yes), val(s.no), val(s.condition)});
  }

  void add(const Header& s, Point& at) {
    const Val object = val(s.object);
    const Val mask = s.may_be_null                      ? narrowed(at, object)
                     : d_.enters_with(at.block, object) ? kOne
                                                        : at.mask;
    define(at, s.to, {Op::load, kNoVal, object, kZero, mask});
  }

  void add(const Load& s, Point& at) {
    define(at, s.to,
           {Op::load, kNoVal, val(s.object), val(s.index), at.mask, {.offset = s.offset}});
  }

  void add(const Record& s, Point& at) {
    define(at, s.to, {.op = Op::record, .mask = at.mask, .list = vals(s.words)});
  }

  void add(const BoxCell& s, Point& at) {
    const auto words = static_cast<std::int32_t>(form_.largest_boxed_cell);
    define(at, s.to, {Op::box_cell, kNoVal, val(s.array), val(s.index), at.mask, {.words = words}});
  }

  void add(const Check& s, Point& at) {
    Operation check{Op::check, kNoVal, val(s.value), val(s.bound), at.mask, {.demand = s.demand}};
    check.list = {val(s.clock), d_.constants.of(s.delay), val(s.first), val(s.second)};
    d_.append(at.block, std::move(check));
  }

  void add(const Count& s, Point& at) {
    if (s.times.is_constant()) return d_.regions[at.region].tally.add(s.tally, s.times.word);
    d_.regions.push_back({s.tally});
    const int region = static_cast<int>(d_.regions.size() - 1);
    d_.append(at.block, {.op = Op::count, .a = val(s.times), .mask = at.mask, .region = region});
  }

  void add(const Step& s, Point& at) {
    ++d_.blocks[at.block].steps;
    d_.append(at.block, {Op::step, kNoVal, val(s.round), kZero, at.mask, {.site = s.site}});
  }

  void add(const Wait& s, Point& at) { at = go_to_new_block(at, val(s.round)); }

  void add(const Branch& s, Point& at) {
    if (s.end) {
      FrameDraft frame{.pending = kOne};
      const Point resumed = open_frame(at, frame, *s.end);
      Destination to = slots_for(s.results, frame);
      branch_to(s, at, to);
      settle(to);
      at = resumed;
      return;
    }
    const Val mask = both_arms(s, at, [&](const Body& arm, Point inner) { run_until(arm, inner); });
    for (std::size_t k = 0; k < s.results.size(); ++k) {
      const Val yes = s.yes->completes ? val(s.yes->results[k]) : kZero;
      const Val no = s.no->completes ? val(s.no->results[k]) : kZero;
      define(at, s.results[k], {Op::choose, kNoVal, yes, no, mask});
    }
  }

  void add(const Join& s, Point& at) {
    FrameDraft frame{.pending = d_.constants.of(std::ssize(s.calls))};
    const Point resumed = open_frame(at, frame, s.end);
    for (const Call& one : s.calls) {
      Destination to = slots_for(one.results, frame);
      call(one, at, to);
      settle(to);
    }
    at = resumed;
  }

  /// The array is made first thing in a block, where the tile can be put back if memory is short.
  void add(const Map& s, Point& at) {
    at = go_to_new_block(at, val(s.start.clock));
    const Val length = val(s.length);
    const Val array = d_.define(
        at.block,
        {Op::new_array, kNoVal, length, d_.constants.of(s.layout), kOne, {}, {val(s.recipe)}},
        true);
    const Moment& start = s.start;
    FrameDraft frame{.pending = d_.binary(at.block, Op::later, length, kOne),
                     .clock = val(start.clock),
                     .trail = val(start.trail),
                     .array = array,
                     .gap = kernels::words_per_cell(s.layout) > 1 ? length : kZero};
    const Point resumed = open_frame(at, frame, s.end);
    vals_[s.to.word] =
        d_.blocks[resumed.block].reference_slots.emplace_back(d_.new_value(resumed.block, true));

    const Val has_cells = narrowed(at, length);
    const Val is_empty = d_.binary(at.block, Op::equal, length, kZero);
    std::vector<Operation>& exits = d_.blocks[at.block].exits;
    exits.push_back({.op = Op::go,
                     .mask = has_cells,
                     .with = {.block = static_cast<std::int32_t>(s.cell.word)},
                     .list = row(start, length, frame.frame, s.arguments)});
    // An empty map has nobody else to reply.
    exits.push_back(
        {Op::reply, kNoVal, frame.frame, kZero, is_empty, {}, {frame.clock, frame.trail}});
    at = resumed;
  }

  const Form& form_;
  Word number_;
  Draft& d_;
  std::vector<Val>& vals_;
  std::map<const Operation*, std::vector<Operation>> later_exits_;
};

}  // namespace

void split_routine(const Form& form, Word number, Draft& draft, std::vector<Val>& vals) {
  Splitter(form, number, draft, vals).routine();
}

}  // namespace epi::lower

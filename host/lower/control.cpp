#include "host/lower/control.hpp"

#include <algorithm>
#include <map>

namespace epi::lower {

using Entered = DraftBlock::Entered;

std::pair<Cursor, Destination> Control::enter(bool has_caller) {
  const Point point = r_.new_block(Entered::by_call);
  Cursor at{point, {r_.new_parameter(point.block, false)}};
  if (settings_.profile) at.clock.trail = r_.new_parameter(point.block, true);
  if (!has_caller) return {at, {}};
  own_frame_ = r_.new_parameter(point.block, true);
  return {at, {own_frame_, r_.new_parameter(point.block, false), nullptr}};
}

std::vector<bool> Control::unknown_call_kinds(Settings settings) {
  // The clock, frame, slot, closure, and the argument's two words.
  std::vector<bool> kinds{false, true, false, true, false, true};
  if (settings.profile) kinds.insert(kinds.begin() + 1, true);
  return kinds;
}

Symbolic Control::parameter(Point at, Shape shape) {
  Symbolic value{shape};
  for (const bool reference : shape->is_reference)
    value.words.push_back(r_.new_parameter(at.block, reference));
  return value;
}

Cursor Control::go_to_new_block(const Cursor& from, Entered entered, Val length) {
  const Point point = r_.new_block(entered);
  Operation go{
      .op = Op::go, .mask = from.point.mask, .list = {clocks_.now(from)}, .starts = point.block};
  const Val clock = r_.new_parameter(point.block, false);
  clocks_.note_after(clock, from.clock);
  if (entered == Entered::by_spread) {
    go.mask = r_.binary(from.point, Op::both, go.mask, length);
    go.list.push_back(length);
    r_.new_parameter(point.block, false);
  }
  r_.blocks[from.point.block].exits.push_back(std::move(go));
  return {point, {clock, 0, from.clock.trail}};
}

Cursor Control::tick(Cursor at, Site site) {
  ++at.clock.offset;
  if (!settings_.fuse) at = go_to_new_block(at, Entered::by_go);
  ++r_.tally(at.point).work;
  if (!settings_.profile) return at;

  const auto number = static_cast<std::int32_t>(r_.pools.sites.size());
  r_.pools.sites.push_back(site);
  ++r_.blocks[at.point.block].steps;
  r_.append(at.point.block,
            {.op = Op::step, .a = clocks_.now(at), .mask = at.point.mask, .detail = number});
  at.clock.trail = r_.record(at.point, {r_.pools.constant(kernels::Trail::kHeader), clocks_.now(at),
                                        r_.pools.constant(number), at.clock.trail});
  return at;
}

Shape Control::shape_of(const Outcome& outcome) {
  Shape shape = shapes_.never();
  for (const Tail& tail : outcome.tails) shape = shapes_.join(shape, tail.value.shape);
  return shape;
}

Outcome Control::merge(Point outer, Point first, Outcome yes, Point second, Outcome no) {
  const Tail* a = yes.settled();
  const Tail* b = no.settled();
  if (a == nullptr || b == nullptr || a->at.point != first || b->at.point != second) {
    if (yes.tails.size() < no.tails.size()) std::swap(yes, no);
    std::ranges::move(no.tails, std::back_inserter(yes.tails));
    return yes;
  }
  const Shape shape = shapes_.join(a->value.shape, b->value.shape);
  Symbolic value = values_.widen(first, a->value, shape);
  const Symbolic other = values_.widen(second, b->value, shape);
  for (std::size_t k = 0; k < value.words.size(); ++k) {
    value.words[k] =
        r_.choose(outer, first.mask, value.words[k], other.words[k], shape->is_reference[k]);
  }
  return Outcome::reply({outer, clocks_.choose(outer, first.mask, a->at.clock, b->at.clock)},
                        std::move(value));
}

std::optional<Joined> Control::join(const Cursor& start, std::vector<Outcome> outcomes) {
  Joined joined{start, std::vector<Symbolic>(outcomes.size())};
  std::optional<Clock> latest;
  const auto wait_for = [&](const Clock& clock) {
    if (clock != start.clock)
      latest = latest ? clocks_.later(joined.at.point, *latest, clock) : clock;
  };
  // Operands that are done within this block need no frame.
  std::vector<std::size_t> places;
  std::vector<Outcome> away;
  for (std::size_t k = 0; k < outcomes.size(); ++k) {
    const Tail* done = outcomes[k].settled();
    if (done != nullptr && done->at.point == start.point) {
      joined.values[k] = done->value;
      wait_for(done->at.clock);
    } else {
      places.push_back(k);
      away.push_back(std::move(outcomes[k]));
    }
  }

  if (const Tail* done = away.size() == 1 ? away[0].settled() : nullptr) {
    joined.at.point = done->at.point;
    joined.values[places[0]] = done->value;
    wait_for(done->at.clock);
  } else if (!away.empty()) {
    std::optional<Joined> replies =
        join_in_frame({start.point, latest.value_or(start.clock)}, std::move(away));
    if (!replies) return std::nullopt;
    for (std::size_t k = 0; k < places.size(); ++k) joined.values[places[k]] = replies->values[k];
    joined.at = replies->at;
    return joined;
  }
  joined.at.clock = latest.value_or(start.clock);
  return joined;
}

std::pair<Val, Cursor> Control::new_frame(const Cursor& at, Entered entered, Val pending) {
  const Point point = r_.new_block(entered);
  Cursor resumed{point, {r_.new_parameter(point.block, false)}};
  clocks_.note_after(resumed.clock.base, at.clock);
  r_.new_parameter(point.block, true);
  if (settings_.profile)
    resumed.clock.trail = r_.blocks[point.block].trail = r_.new_value(point.block, true);
  const Val frame = r_.new_value(at.point.block, true);
  r_.blocks[at.point.block].frames.push_back({.op = Op::frame,
                                              .to = frame,
                                              .mask = at.point.mask,
                                              .list = {pending, clocks_.now(at), at.clock.trail},
                                              .starts = point.block});
  return {frame, resumed};
}

std::optional<Joined> Control::join_in_frame(const Cursor& start, std::vector<Outcome> outcomes) {
  // A frame must be made after every frame that saves it.
  for (Outcome& outcome : outcomes) convert_replies(outcome, shape_of(outcome), false);
  const auto [frame, resumed] =
      new_frame(start, Entered::by_join, r_.pools.constant(std::ssize(outcomes)));
  const int block = resumed.point.block;
  Joined joined{resumed, {}};
  bool completes = true;
  for (Outcome& outcome : outcomes) {
    // A reply's numbers and references start at the same place in their two rows of slots.
    auto& numbers = r_.blocks[block].number_slots;
    auto& references = r_.blocks[block].reference_slots;
    const std::size_t place = std::max(numbers.size(), references.size());
    Symbolic value{shape_of(outcome)};
    for (const bool reference : value.shape->is_reference) {
      std::vector<Val>& slots = reference ? references : numbers;
      if (slots.size() < place) slots.resize(place, kNoVal);
      value.words.push_back(slots.emplace_back(r_.new_value(block, reference)));
    }
    completes = completes && value.shape != shapes_.never();
    const Word slot = kernels::kWordsOf<kernels::Frame> - 1 + static_cast<Word>(place);
    deliver(std::move(outcome), {frame, r_.pools.constant(slot), value.shape});
    joined.values.push_back(std::move(value));
  }
  return completes ? std::optional(joined) : std::nullopt;
}

Joined Control::spread(const Cursor& start, Val length,
                       const std::function<Outcome(Cursor, Val)>& element) {
  // The array is made first thing in a block, where the tile can be put back if memory is short.
  const Cursor maker = go_to_new_block(start, Entered::by_go);
  const Cursor each = go_to_new_block(maker, Entered::by_spread, length);
  const Val index = r_.blocks[each.point.block].parameters[1];
  Outcome outcome = element(each, index);

  const Shape shape = shapes_.array_of(shape_of(outcome));
  const kernels::Kind layout = Shapes::layout_for(shape->parts[0]);
  const Val array = r_.new_value(maker.point.block, true);
  DraftBlock& block = r_.blocks[maker.point.block];
  block.body.insert(
      block.body.begin(),
      {.op = Op::new_array, .to = array, .a = length, .detail = static_cast<std::int32_t>(layout)});

  const auto [frame, resumed] =
      new_frame(maker, Entered::by_map_join, r_.binary(maker.point, Op::later, length, kOne));
  block.frames.back().a = kernels::words_per_cell(layout) > 1 ? length : kZero;
  block.frames.back().b = array;
  const Val result = r_.blocks[resumed.point.block].reference_slots.emplace_back(
      r_.new_value(resumed.point.block, true));
  // An empty map has nobody else to reply.
  block.exits.push_back({Op::reply,
                         kNoVal,
                         frame,
                         kZero,
                         r_.binary(maker.point, Op::equal, length, kZero),
                         0,
                         {clocks_.now(maker), maker.clock.trail}});
  deliver(std::move(outcome), {frame, index, shape->parts[0], true});
  return {resumed, {{shape, {result}}}};
}

Operation Control::exit_for(const Tail& tail, const Destination& to) {
  const Point at = tail.at.point;
  if (tail.is == Tail::Is::reply) {
    const Symbolic value = to.is_cell ? values_.to_cell(at, tail.value, to.shape)
                                      : values_.widen(at, tail.value, to.shape);
    Operation exit{Op::reply,
                   kNoVal,
                   to.frame,
                   to.slot,
                   at.mask,
                   0,
                   {clocks_.now(tail.at), tail.at.clock.trail}};
    for (const bool references : {false, true}) {
      for (std::size_t k = 0; k < value.words.size(); ++k) {
        if (value.shape->is_reference[k] != references) continue;
        exit.list.push_back(value.words[k]);
        exit.detail += references ? 0 : 1;
      }
    }
    return exit;
  }
  const bool loops = tail.routine == own_number_ && at.block == 0 && to.frame == own_frame_;
  const Op op = tail.is == Tail::Is::unknown_call ? Op::call : loops ? Op::loop : Op::go;
  Operation exit{op, kNoVal, tail.block, kZero, at.mask, tail.routine, {clocks_.now(tail.at)}};
  std::vector<Val>& list = exit.list;
  if (settings_.profile) list.push_back(tail.at.clock.trail);
  list.insert(list.end(), {to.frame, to.slot});
  list.insert(list.end(), tail.arguments.begin(), tail.arguments.end());
  return exit;
}

/// The lanes of two tails are disjoint, so like exits can be one. The chosen words go
/// straight into the exit, which knows which of them are references.
void Control::merge_exit(Operation& into, const Operation& other, Point at) {
  const auto merged = [&](Val a, Val b) { return r_.choose(at, other.mask, b, a, false); };
  into.a = merged(into.a, other.a);
  std::ranges::transform(into.list, other.list, into.list.begin(), merged);
  into.mask = r_.binary(at, Op::bit_or, into.mask, other.mask);
}

/// A callee that replies in another form gets a frame of its own, where its reply is converted.
void Control::convert_replies(Outcome& outcome, Shape shape, bool is_cell) {
  for (Tail& tail : outcome.tails) {
    const Shape result = tail.value.shape;
    const bool boxed =
        is_cell && result->is == ShapeNode::Is::tuple && !Shapes::is_stored_by_column(result);
    if (tail.is != Tail::Is::reply && result != shapes_.never() && (result != shape || boxed)) {
      const Cursor caller = tail.at;
      const Joined joined =
          join_in_frame(caller, {{{std::move(tail)}}}).value();  // NOLINT(*-optional-access)
      tail = {Tail::Is::reply, joined.at, joined.values[0]};
    }
  }
}

void Control::deliver(Outcome outcome, const Destination& destination) {
  convert_replies(outcome, destination.shape, destination.is_cell);
  std::map<std::tuple<int, Op, std::int32_t>, Operation> exits;
  for (const Tail& tail : outcome.tails) {
    const Operation exit = exit_for(tail, destination);
    const auto [entry, is_new] =
        exits.try_emplace({tail.at.point.block, exit.op, exit.detail}, exit);
    if (!is_new) merge_exit(entry->second, exit, tail.at.point);
  }
  for (auto& [key, exit] : exits) r_.blocks[std::get<0>(key)].exits.push_back(std::move(exit));
}

void Control::finish(const Cursor& at, const Symbolic& value) {
  const Symbolic item = values_.widen(at.point, value, shapes_.any());
  const Val answer =
      r_.record(at.point, {r_.pools.constant(kernels::Answer::kHeader), clocks_.now(at),
                           item.words[0], item.words[1], at.clock.trail});
  r_.blocks[at.point.block].exits.push_back({.op = Op::finish, .a = answer, .mask = at.point.mask});
}

}  // namespace epi::lower

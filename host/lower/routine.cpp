#include "host/lower/routine.hpp"

#include <bit>
#include <utility>

#include "host/lower/flow.hpp"

namespace epi::lower {

namespace {

Word fold(Op op, Word a, Word b) {
  if (is_operator(op)) return kernels::apply(static_cast<Operator>(op), a, b);
  if (op == Op::later) return std::max(a, b);
  return (b != 0) == (op == Op::both) ? a : 0;
}

}  // namespace

Pools::Pools() {
  constant(0);
  constant(1);
}

Val Pools::constant(Word value) {
  const auto [entry, is_new] = numbered_.try_emplace(value, ~static_cast<Val>(constants.size()));
  if (is_new) {
    constants.push_back(value);
    is_known_.push_back(true);
  }
  return entry->second;
}

Val Pools::placeholder() {
  constants.push_back(0);
  is_known_.push_back(false);
  return ~static_cast<Val>(constants.size() - 1);
}

std::optional<Word> Pools::known(Val val) const {
  return val < 0 && is_known_[~val] ? std::optional(constants[~val]) : std::nullopt;
}

std::size_t Routine::KeyHash::operator()(const Key& key) const {
  return std::hash<std::string_view>{}({reinterpret_cast<const char*>(key.data()), sizeof key});
}

Point Routine::new_block(DraftBlock::Entered entered) {
  const int region = static_cast<int>(regions.size());
  regions.emplace_back();
  blocks.push_back({entered, region, region});
  return {static_cast<int>(blocks.size() - 1), kOne, region};
}

Val Routine::new_value(int block, bool is_reference) {
  values.push_back({block, blocks[block].open_region, is_reference, false});
  return static_cast<Val>(values.size() - 1);
}

Val Routine::new_parameter(int block, bool is_reference) {
  const Val val = blocks[block].parameters.emplace_back(new_value(block, is_reference));
  values[val].is_parameter = true;
  return val;
}

std::vector<bool> Routine::parameter_kinds(const DraftBlock& block) const {
  std::vector<bool> kinds;
  kinds.reserve(block.parameters.size());
  for (const Val parameter : block.parameters) kinds.push_back(values[parameter].is_reference);
  return kinds;
}

bool Routine::enters_with(int block, Val val) const {
  return val < 0 || values[val].is_parameter || values[val].block != block;
}

Point Routine::open_region(Point outer, Val mask) {
  const int region = static_cast<int>(regions.size());
  regions.push_back(
      {.parent = outer.region, .around = std::exchange(blocks[outer.block].open_region, region)});
  if (mask >= 0) values[mask].is_mask = true;
  append(outer.block, {.op = Op::enter, .mask = mask, .detail = region});
  return {outer.block, mask, region};
}

void Routine::close_region(Point inner) {
  regions[inner.region].open = false;
  blocks[inner.block].open_region = regions[inner.region].around;
  append(inner.block, {.op = Op::end, .detail = inner.region});
}

void Routine::append(int block, Operation operation) {
  pools.spend(1 + operation.list.size());
  blocks[block].body.push_back(std::move(operation));
}

void Pools::spend(std::size_t operands) {
  constexpr std::size_t kMostOperands = 12'000'000;
  spent_ += operands;
  if (spent_ > kMostOperands) throw Obstacle{{}, "its blocks would be too large"};
}

Val Routine::reuse_or_append(Point at, Operation operation, bool is_reference) {
  const Key key{at.block,
                static_cast<std::int32_t>(operation.op),
                operation.a,
                operation.b,
                operation.mask,
                operation.detail,
                is_reference ? 1 : 0};
  // A value from a finished branch may have been skipped.
  const auto [entry, is_new] = computed_.try_emplace(key);
  if (!is_new && regions[values[entry->second].region].open) return entry->second;
  const Op op = operation.op;
  const Val val = entry->second = operation.to = new_value(at.block, is_reference);
  values[val].is_boolean = (op >= Op::less && op <= Op::not_equal) || op == Op::both ||
                           op == Op::unless || (op == Op::bit_and && operation.b == kOne);
  append(at.block, std::move(operation));
  return val;
}

std::optional<Val> Routine::simplify(Point at, Op op, Val a, Val b) {
  const std::optional<Word> left = pools.known(a);
  const std::optional<Word> right = pools.known(b);
  if (left && right) return pools.constant(fold(op, *left, *right));
  if (left && (op == Op::add || op == Op::multiply || op == Op::bit_and))
    return binary(at, op, b, a);
  if (op == Op::both && a == kOne && b >= 0 && values[b].is_boolean) return b;
  if (op == Op::later && a == b) return a;
  if (!right) return std::nullopt;
  if (*right == 0 &&
      (op == Op::add || op == Op::subtract || op == Op::shift_left || op == Op::shift_right))
    return a;
  if (op == Op::power && *right == 2) return binary(at, Op::multiply, a, a);
  if (*right <= 0 || !std::has_single_bit(static_cast<kernels::Bits>(*right))) return std::nullopt;
  const Word log = std::countr_zero(static_cast<kernels::Bits>(*right));
  if (op == Op::multiply) return binary(at, Op::shift_left, a, log);
  if (op == Op::divide) return binary(at, Op::shift_right, a, log);
  if (op == Op::modulo) return binary(at, Op::bit_and, a, *right - 1);
  return std::nullopt;
}

Val Routine::binary(Point at, Op op, Val a, Val b) {
  if (const std::optional<Val> simple = simplify(at, op, a, b)) return *simple;
  return reuse_or_append(at, {.op = op, .a = a, .b = b}, false);
}

Val Routine::choose(Point at, Val mask, Val a, Val b, bool is_reference) {
  if (a == b) return a;
  if (const std::optional<Word> taken = pools.known(mask)) return *taken != 0 ? a : b;
  return reuse_or_append(at, {.op = Op::choose, .a = a, .b = b, .mask = mask}, is_reference);
}

Val Routine::load(Point at, Val object, Val index, std::int32_t offset, bool is_reference) {
  return reuse_or_append(at, {Op::load, kNoVal, object, index, at.mask, offset}, is_reference);
}

Val Routine::tuple_at(Point at, Val array, Val index) {
  return reuse_or_append(at, {Op::tuple_at, kNoVal, array, index, at.mask}, true);
}

Val Routine::record(Point at, std::vector<Val> words) {
  const Val object = new_value(at.block, true);
  append(at.block, {.op = Op::record, .to = object, .mask = at.mask, .list = std::move(words)});
  return object;
}

bool Routine::check(Point at, Val a, Val b, const Demand& demand, std::vector<Val> report) {
  const std::optional<Word> left = pools.known(a);
  const std::optional<Word> right = pools.known(b);
  const bool decided = left && right;
  if (decided && kernels::Bits(*left) < kernels::Bits(*right)) return true;

  const auto [entry, is_new] =
      computed_.try_emplace({at.block, static_cast<std::int32_t>(Op::check), a, b, at.mask, 0, 0});
  if (!is_new && regions[values[entry->second].region].open) return !decided;
  entry->second = new_value(at.block, false);
  pools.demands.push_back(demand);
  append(at.block, {Op::check, kNoVal, a, b, at.mask,
                    static_cast<std::int32_t>(pools.demands.size() - 1), std::move(report)});
  return !decided;
}

}  // namespace epi::lower

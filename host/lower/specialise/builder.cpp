#include "host/lower/specialise/builder.hpp"

#include <bit>
#include <utility>

#include "host/lower/form/walk.hpp"

namespace epi::lower {

std::size_t Builder::KeyHash::operator()(const Key& key) const {
  std::size_t hash = 0;
  for (const Word word : key) hash = (std::rotl(hash, 5) ^ word) * 0x9E3779B97F4A7C15;
  return hash;
}

std::pair<Operand&, bool> Builder::known(std::size_t kind, Word detail,
                                         const std::array<Operand, 3>& uses) {
  Key key{stretch_, static_cast<Word>(kind), detail};
  for (std::size_t k = 0; k < uses.size(); ++k) {
    key[1] = key[1] << 2 | static_cast<Word>(uses[k].is);
    key[3 + k] = uses[k].word;
  }
  const auto [entry, is_new] = known_.try_emplace(key);
  if (is_new) learnt_.push_back(key);
  return {entry->second, is_new};
}

template <class Pure>
Operand Builder::reuse_or_append(Pure statement, Type type, Word detail,
                                 std::array<Operand, 3> uses) {
  const auto [result, is_new] =
      known(Statement(statement).index(), 4 * detail + static_cast<Word>(type), uses);
  if (!is_new) return result;
  result = statement.to = form.fresh(type);
  append(statement);
  return statement.to;
}

std::optional<Operand> Builder::simplify(Operator op, Operand left, Operand right) {
  using enum Operator;
  if (left.is_constant() && right.is_constant())
    return Operand::number(kernels::apply(op, left.word, right.word));
  if (left.is_constant() && (op == add || op == multiply || op == bit_and))
    return compute(op, right, left);
  if (!right.is_constant()) return std::nullopt;
  const auto bits = static_cast<kernels::Bits>(right.word);
  if (bits == 0 && (op == add || op == subtract || op == shift_left || op == shift_right))
    return left;
  if (bits == 0 && op == not_equal && left.type == Type::flag) return left;
  if (op == power && bits == 2) return compute(multiply, left, left);
  if (right.word <= 0 || !std::has_single_bit(bits)) return std::nullopt;
  if (op == multiply) return compute(shift_left, left, std::countr_zero(bits));
  if (op == divide) return compute(shift_right, left, std::countr_zero(bits));
  if (op == modulo) return compute(bit_and, left, right.word - 1);
  return std::nullopt;
}

Operand Builder::compute(Operator op, Operand left, Operand right) {
  if (const std::optional<Operand> simple = simplify(op, left, right)) return *simple;
  const bool is_flag = kernels::is_comparison(op) ||
                       (op == Operator::bit_and && right.is_constant(1)) ||
                       ((op == Operator::bit_and || op == Operator::bit_or) &&
                        left.type == Type::flag && right.type == Type::flag);
  return reuse_or_append(Compute{{}, op, left, right}, is_flag ? Type::flag : Type::number,
                         static_cast<Word>(op), {left, right});
}

Operand Builder::compute_floats(Operator op, Operand left, Operand right) {
  // A GPU's transcendental functions are its own, for constants too.
  if (left.is_constant() && right.is_constant() && !kernels::is_transcendental(op))
    return Operand::number(kernels::apply_to_floats(op, left.word, right.word));
  return reuse_or_append(Compute{{}, op, left, right, true},
                         kernels::is_comparison(op) ? Type::flag : Type::number,
                         ~static_cast<Word>(op), {left, right});
}

Operand Builder::is_below(Operand index, Operand size) {
  return compute(Operator::bit_and, compute(Operator::more_equal, index, 0),
                 compute(Operator::less, index, size));
}

Operand Builder::flag(Operand word) { return compute(Operator::not_equal, word, 0); }

Operand Builder::later(Operand left, Operand right) {
  return left == right ? left
                       : reuse_or_append(Later{{}, left, right}, Type::number, 0, {left, right});
}

Operand Builder::select(Operand condition, Operand yes, Operand no, Type type) {
  if (yes == no) return yes;
  if (condition.is_constant()) return condition.word != 0 ? yes : no;
  if (condition.type == Type::flag && yes.is_constant(1) && no.is_constant(0)) return condition;
  return reuse_or_append(Select{{}, condition, yes, no}, type, 0, {condition, yes, no});
}

Operand Builder::header(Operand object, bool may_be_null) {
  if (object.is_constant()) return Operand::number(0);
  return reuse_or_append(Header{{}, object, may_be_null}, Type::number, 0, {object});
}

Operand Builder::load(Operand object, Operand index, std::int32_t offset, Type type) {
  return reuse_or_append(Load{{}, object, index, offset}, type, offset, {object, index});
}

Operand Builder::box_cell(Operand array, Operand index) {
  return reuse_or_append(BoxCell{{}, array, index}, Type::reference, 0, {array, index});
}

Operand Builder::record(Operands words) {
  const Operand object = form.fresh(Type::reference);
  append(Record{object, std::move(words)});
  return object;
}

bool Builder::check(Check check, const Demand& demand) {
  const bool decided = check.value.is_constant() && check.bound.is_constant();
  if (decided && kernels::Bits(check.value.word) < kernels::Bits(check.bound.word)) return true;
  if (known(Statement(check).index(), 0, {check.value, check.bound}).second || decided) {
    check.demand = static_cast<std::int32_t>(form.demands.size());
    form.demands.push_back(demand);
    append(check);
  }
  return !decided;
}

void Builder::settle_counts(Sketch& sketch) {
  if (sketch.uncounted == Tally{}) return;
  sketch.statements.emplace_back(Count{std::exchange(sketch.uncounted, {}), Operand::number(1)});
}

void Builder::append(Statement statement) {
  std::size_t operands = 1;
  each_use(statement, [&](const Operand& /*operand*/) { ++operands; });
  budget_.spend(operands / 2);
  if (suspends(statement)) {
    settle_counts(current_);
    ++current_.suspensions;
    stretch_ = ++stretches_;
  }
  current_.statements.push_back(std::move(statement));
}

Sketch Builder::aside(const std::function<void()>& make, bool shared) {
  Sketch outer = std::exchange(current_, {});
  const Word stretch = stretch_;
  const std::size_t learnt = learnt_.size();
  make();
  if (!shared || current_.suspensions > 0) {
    for (; learnt_.size() > learnt; learnt_.pop_back()) known_.erase(learnt_.back());
  }
  stretch_ = stretch;
  return std::exchange(current_, std::move(outer));
}

Sketch Builder::apart(const std::function<void()>& make) {
  return aside([&] {
    stretch_ = ++stretches_;
    make();
  });
}

void Builder::extend(Sketch& sketch, const std::function<void()>& make) {
  sketch = apart([&] {
    current_ = std::move(sketch);
    make();
  });
}

void Builder::splice(Sketch sketch) {
  if (sketch.suspensions > 0) {
    settle_counts(current_);
    stretch_ = ++stretches_;
  }
  current_.statements.splice(current_.statements.end(), sketch.statements);
  current_.uncounted.add(sketch.uncounted);
  current_.suspensions += sketch.suspensions;
}

Body* Builder::finish(Sketch sketch) {
  settle_counts(sketch);
  return bodies.emplace_back(&form.bodies.emplace_back(
      Body{.statements = std::move(sketch.statements), .suspends = sketch.suspensions > 0}));
}

}  // namespace epi::lower

// Appends statements to a routine. It folds constants, reuses equal statements, and merges counts.
#pragma once

#include <array>
#include <functional>
#include <unordered_map>

#include "host/lower/form/budget.hpp"
#include "host/lower/form/form.hpp"

namespace epi::lower {

/// A body that is still being made.
struct Sketch {
  std::list<Statement> statements;
  Tally uncounted;
  int suspensions = 0;
};

class Builder {
 public:
  Builder(Form& whole, SizeBudget& budget) : form(whole), budget_(budget) {}

  Form& form;

  Operand compute(Operator op, Operand left, Operand right);
  Operand compute(Operator op, Operand left, Word right) {
    return compute(op, left, Operand::number(right));
  }
  Operand compute_floats(Operator op, Operand left, Operand right);
  /// 1 if 0 <= index < size.
  Operand is_below(Operand index, Operand size);
  /// 1 unless the word is 0.
  Operand flag(Operand word);
  Operand later(Operand left, Operand right);
  Operand select(Operand condition, Operand yes, Operand no, Type type);
  Operand header(Operand object, bool may_be_null);
  Operand load(Operand object, Operand index, std::int32_t offset, Type type);
  Operand record(Operands words);
  Operand box_cell(Operand array, Operand index);
  /// False if the check can never pass.
  bool check(Check check, const Demand& demand);
  void count(const Tally& tally) { current_.uncounted.add(tally); }
  void append(Statement statement);

  /// Makes statements apart from the current ones. Later ones cannot reuse them, unless `shared`
  /// is set and they do not suspend: the caller must then `splice` them in at once.
  Sketch aside(const std::function<void()>& make, bool shared = false);
  /// The same, for statements that will run in a routine of their own.
  Sketch apart(const std::function<void()>& make);
  /// Adds to a sketch that was set aside.
  void extend(Sketch& sketch, const std::function<void()>& make);
  void splice(Sketch sketch);
  Body* finish(Sketch sketch);

  /// All bodies that `finish` has made.
  std::vector<Body*> bodies;

 private:
  using Key = std::array<Word, 6>;
  struct KeyHash {
    std::size_t operator()(const Key& key) const;
  };

  std::optional<Operand> simplify(Operator op, Operand left, Operand right);
  /// Where the result of an equal statement is kept, and whether there was none.
  std::pair<Operand&, bool> known(std::size_t kind, Word detail,
                                  const std::array<Operand, 3>& uses);
  template <class Pure>
  Operand reuse_or_append(Pure statement, Type type, Word detail, std::array<Operand, 3> uses);
  static void settle_counts(Sketch& sketch);

  SizeBudget& budget_;
  Sketch current_;
  /// Nothing is reused across a suspension, where it would have to be saved.
  Word stretch_ = 0;
  Word stretches_ = 0;
  std::unordered_map<Key, Operand, KeyHash> known_;
  std::vector<Key> learnt_;
};

}  // namespace epi::lower

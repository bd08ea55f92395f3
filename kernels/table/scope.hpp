// Scopes of variables, and the value of a term in one.
#pragma once

#include "kernels/table/format.hpp"

namespace epi::kernels {

/// Reads the heap in place. The host reads a finished run through its own copy instead.
struct DeviceWords {
  EPI_INLINE const Word* operator()(Word address) const { return at(address); }
};

/// A scope's words: header, depth, n numbers, n references, parent, and a further ancestor.
/// The ancestors form a skew-binary list, so any of them is a logarithmic number of hops away.
class Scope {
 public:
  EPI_INLINE static constexpr Word words(Word variables) { return 4 + 2 * variables; }

  EPI_INLINE explicit Scope(const Word* words) : words_(words), size_(numbers_in(words[0]) - 1) {}

  EPI_INLINE Word depth() const { return words_[1]; }
  EPI_INLINE Item operator[](Word k) const { return {words_[2 + k], words_[2 + size_ + k]}; }
  EPI_INLINE Word parent() const { return words_[2 + 2 * size_]; }
  EPI_INLINE Word ancestor() const { return words_[3 + 2 * size_]; }

  template <class Value>
  EPI_INLINE static Word build(Word address, Word parent, Word size, Value value) {
    Word* words = at(address);
    words[0] = record_header(Kind::record, 1 + size, 2 + size);
    words[1] = parent != 0 ? Scope(at(parent)).depth() + 1 : 0;
    words[2 + 2 * size] = parent;
    words[3 + 2 * size] = parent != 0 ? ancestor_below(parent) : 0;
    for (Word k = 0; k < size; ++k) {
      const Item item = value(k);
      words[2 + k] = item.number;
      words[2 + size + k] = item.reference;
    }
    return address;
  }

 private:
  EPI_INLINE static Word ancestor_below(Word parent) {
    const Scope first(at(parent));
    if (first.ancestor() == 0) return parent;
    const Scope second(at(first.ancestor()));
    if (second.ancestor() == 0) return parent;
    const Word third = Scope(at(second.ancestor())).depth();
    return first.depth() - second.depth() == second.depth() - third ? second.ancestor() : parent;
  }

  const Word* words_;
  Word size_;
};

template <class Memory = DeviceWords>
class TermReader {
 public:
  /// A term without a value leaves its cause in `fault`, and reads as a number.
  EPI_HD TermReader(const ProcessCode& code, Word round, Fault& fault, Memory memory = {})
      : code_(code), round_(round), fault_(fault), memory_(memory) {}

  EPI_INLINE Item operator()(Word term, Word scope) const {
    const TermCode code = code_.terms[term];
    const TermStep* steps = code_.steps + code.first;
    return code.size == 1 ? atom(*steps, scope) : compute(steps, code.size, scope);
  }

  EPI_INLINE void fail(Word check, Flaw flaw, Word first = 0, Word second = 0) const {
    fault_.keep_first({round_, check * kFlaws + static_cast<Word>(flaw), first, second});
  }

  /// False if it has no value.
  EPI_INLINE bool operate(Operator op, Item left, Item right, Word check, Item& result) const {
    const Flaw flaw = calculate(op, left, right, result);
    if (flaw == Flaw::operand) fail(check, flaw, left.number, right.number);
    if (flaw > Flaw::operand) fail(check, flaw);
    return flaw == Flaw::none;
  }

 private:
  EPI_INLINE Item atom(const TermStep& step, Word address) const {
    if (step.is == TermStep::Is::number) return {step.value, 0};
    if (step.is == TermStep::Is::floating) return {step.value, kFloatTag};
    Scope scope(memory_(address));
    while (scope.depth() > step.depth) {
      const Scope far(memory_(scope.ancestor()));
      scope = far.depth() >= step.depth ? far : Scope(memory_(scope.parent()));
    }
    return scope[step.value];
  }

  EPI_OUTLINE Item compute(const TermStep* steps, int size, Word scope) const {
    Item stack[TermStep::kMaxStack];
    int top = 0;
    for (const TermStep* step = steps; step != steps + size; ++step) {
      if (step->is <= TermStep::Is::variable) {
        stack[top++] = atom(*step, scope);
        continue;
      }
      const bool flipped = step->is == TermStep::Is::flipped_operation;
      const Item left = stack[top - (flipped ? 1 : 2)];
      const Item right = stack[top - (flipped ? 2 : 1)];
      if (!operate(step->op, left, right, step->check, stack[--top - 1])) return {};
    }
    return stack[0];
  }

  const ProcessCode& code_;
  Word round_;
  Fault& fault_;
  Memory memory_;
};

}  // namespace epi::kernels

// The channel table: the code and objects with which any Eπ process runs.
//
// A name owns a search tree of its channels, a channel owns one queue for each sort of prefix that
// has waited on it, and a queue holds offers. So a name that nobody knows takes everything that
// waits on it to the collector.
#pragma once

#include "kernels/figures.hpp"
#include "kernels/floats.hpp"
#include "kernels/heap_cursor.hpp"

namespace epi::kernels {

enum class Action : std::uint8_t { send, receive, broadcast };
enum class Label : std::uint8_t { none, term, all, tup, len, fun };

/// One step of a term in postfix order.
struct TermStep {
  enum class Is : std::uint8_t { number, floating, variable, operation, flipped_operation };
  /// Lowering puts the deeper operand first, which keeps the stack logarithmic in the term's size.
  static constexpr int kMaxStack = 32;
  Is is;
  Operator op;
  std::int32_t depth;  // of the variable's scope
  Word value;          // the number, or the variable's place in its scope
  std::int32_t check;  // what to report if the operation has no value
};

struct TermCode {
  std::int32_t first, size;
};

/// What a run of code needs at most.
struct Needs {
  Word words = 0;
  Word offers = 0;
};

struct Prefix {
  Action action;
  Label label;
  bool replicated;
  bool marked;
  bool delays_test;    // a marked conditional, which waits as a send on the round's own channel
  bool counts_down;    // the send of a Repeat, whose scope holds the count
  std::int32_t terms;  // subject, label, the variables to keep, then the message
  std::int32_t arity;
  std::int32_t kept;         // if not negative, the offer keeps only this many variables
  std::int32_t fresh_names;  // made anew for each copy of a replicated send
  std::int32_t continuation;
  std::int32_t check;
  Needs needs;  // to fire

  EPI_INLINE Word message() const { return terms + 2 + greater(kept, 0); }
};

enum class Command : std::uint8_t {
  names,   // opens a scope of `a` fresh names
  bind,    // opens a scope that holds term a
  leave,   // closes a scope
  offer,   // puts prefix a on its channel
  test,    // compares terms a and a + 1; goes to `target` unless `relation` holds
  jump,    // goes to `target`
  output,  // records term a as an output
  end,
};

struct Statement {
  Command command;
  Operator relation;
  std::int32_t a;
  std::int32_t target;
  std::int32_t check;
};

struct ProcessCode {
  const Statement* statements;
  const Prefix* prefixes;
  const TermCode* terms;
  const TermStep* steps;
  Word prefix_count;
};

/// A fault's `check` is the code's own number times this, plus its Flaw.
constexpr Word kFlaws = 5;

struct Name {
  static constexpr Word kHeader = record_header(Kind::record, 1, 1);
  Word header;
  Word hash;  // addresses change, so they cannot be hashed
  Word channels;
};

struct Channel {
  static constexpr int kFanOut = 4;
  static constexpr Word kHeader = record_header(Kind::record, 4, 2 + kFanOut);
  Word header;
  Word label_number;
  Word signature;  // arity and Label
  Word active;     // listed to be matched in the next wave
  Word due;        // listed to be matched in the next round
  Word label_name;
  Word queues;
  Word children[kFanOut];

  EPI_INLINE static constexpr Word signature_of(Label label, Word arity) {
    return arity << 3 | static_cast<Word>(label);
  }
  EPI_INLINE Label label() const { return static_cast<Label>(signature & 7); }
};

/// Offers with the same action, replication and mark, oldest first.
struct Queue {
  static constexpr Word kHeader = record_header(Kind::record, 4, 2);
  static constexpr int kSorts = 12;
  static constexpr int kReplicated = 2;
  static constexpr int kMarked = 1;
  Word header;
  Word sort;
  Word head, tail;
  Word arriving;
  Word slots;
  Word next;

  EPI_INLINE static constexpr int first_sort(Action action) { return 4 * static_cast<int>(action); }
  EPI_INLINE Word size() const { return tail - head; }
};

struct Offer {
  static constexpr Word kHeader = record_header(Kind::record, 1, 2);
  Word header;
  Word prefix;
  Word scope;
  Word trail;
};

struct Output {
  static constexpr Word kHeader = record_header(Kind::record, 1, 2);
  Word header;
  Word number;
  Word reference;
  Word previous;
};

}  // namespace epi::kernels

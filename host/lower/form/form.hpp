// The typed form of a flattened program, from which both the interpreter's blocks and generated
// code are made.
//
// A routine is a process that owes one reply. Its statements are in direct style, its branches
// nest, and each value is set once. Clocks and counts are explicit, so the form says exactly which
// reductions a path stands for.
#pragma once

#include <deque>
#include <list>
#include <variant>

#include "epi/value.hpp"
#include "host/butf/stuck.hpp"
#include "kernels/tally.hpp"

namespace epi::lower {

using kernels::Tally;

/// A flag is a number that is 0 or 1. A float is a number too, by its bits. Only references are
/// seen by a collector.
enum class Type : std::uint8_t { number, flag, reference };

struct Operand {
  enum class Is : std::uint8_t {
    constant,
    value,
    given,    // filled in when a run starts; see Form::givens
    routine,  // the number of a routine, as a closure holds it
  };
  Is is = Is::constant;
  Type type = Type::number;
  Word word = 0;  // the constant, or the number of the value, given or routine

  static constexpr Operand number(Word word) { return {Is::constant, Type::number, word}; }
  static constexpr Operand null() { return {Is::constant, Type::reference, 0}; }

  [[nodiscard]] bool is_value() const { return is == Is::value; }
  [[nodiscard]] bool is_constant() const { return is == Is::constant; }
  [[nodiscard]] bool is_constant(Word wanted) const { return is_constant() && word == wanted; }
  [[nodiscard]] bool is_reference() const { return type == Type::reference; }
  bool operator==(const Operand& other) const { return is == other.is && word == other.word; }
};

/// As unsigned numbers, exactly the non-negative ones are below it.
constexpr Operand kSignBit = Operand::number(kernels::kMinWord);

using Operands = std::vector<Operand>;

/// The last round that a process has used and, in a profiled run, the step that used it.
struct Moment {
  Operand clock;
  Operand trail = Operand::null();

  bool operator==(const Moment&) const = default;
};

struct Body;

// These statements only compute.

struct Compute {
  Operand to;
  Operator op;
  Operand left, right;
  bool on_floats = false;
};

struct Later {
  Operand to, left, right;
};

struct Select {
  Operand to, condition, yes, no;
};

/// 0 for a null reference.
struct Header {
  Operand to, object;
  bool may_be_null;
};

/// Word `index + offset` of the object.
struct Load {
  Operand to, object, index;
  std::int32_t offset;
};

/// A new object of these words.
struct Record {
  Operand to;
  Operands words;
};

/// Whether nobody else can see the array, once the branch on this has chosen between it and a copy.
struct Owns {
  Operand to, array;
};

/// A new tuple, from a cell of an array that is stored by column.
struct BoxCell {
  Operand to, array, index;
};

// These have effects.

/// Faults in round `clock + delay` unless value < bound, as unsigned numbers.
struct Check {
  Operand value, bound;
  std::int32_t demand;
  Operand clock;
  Word delay;
  Operand first, second;  // for the message
};

/// Sets word `index + 1` of an array that nobody else can see. If it `raises` the word,
/// other lanes may too, and the greatest wins.
struct Store {
  Operand array, index, word;
  bool raises = false;
};

struct Count {
  Tally tally;
  Operand times;
};

/// Adds an important step to the profile.
struct Step {
  Operand round;
  std::int32_t site;
};

/// It suspends if an arm does. Its moment `end` is set only then.
struct Branch {
  Operand condition;  // a flag
  Body* yes;
  Body* no;
  Operands results;
  std::optional<Moment> end;
};

// These suspend the process: other processes, and a collector, may run before it goes on.

/// Lets nothing go on before this round.
struct Wait {
  Operand round;
};

struct Call {
  /// A routine, or else a value with the number of one that takes a closure and an item.
  Operand callee;
  Moment start;
  Operands arguments;
  Operands results;
};

/// Runs the calls side by side, and ends with the last of them.
struct Join {
  std::vector<Call> calls;
  Moment end;
};

/// Calls the routine for each index below `length`, side by side, and makes an array of the
/// replies.
struct Map {
  Operand to;
  Operand cell;
  Moment start;
  Operands arguments;
  Operand length;
  Word layout;
  Operand recipe;
  Moment end;
};

using Statement = std::variant<Compute, Later, Select, Header, Load, Record, Owns, BoxCell, Check,
                               Store, Count, Step, Branch, Wait, Join, Map>;

struct Body {
  std::list<Statement> statements;
  bool suspends = false;
  /// If not, every path through it faults or runs for ever, and the rest means nothing.
  bool completes = false;
  Operands results;
  std::optional<Moment> end;  // of a routine, or of an arm of a branch that suspends
};

struct Routine {
  enum class Role : std::uint8_t {
    function,
    closure,  // a function for callers that do not know it
    cell,     // one cell of a map
  };
  Role role = Role::function;
  std::string title;
  Moment start;
  Operand index;  // of a cell
  Operands parameters;
  Body* body = nullptr;
  bool changes_arguments = false;  // and so cannot be tried a second time
  bool links = false;              // see device/linking.hpp
};

struct Given {
  enum class Is : std::uint8_t { input, literal, most_writes_in_order };
  Is is;
  std::size_t input = 0;
  std::size_t word = 0;  // of the input
  Value literal{};       // an array, of which this is the address
};

struct Settings {
  bool fuse = true;
  bool profile = false;
  bool floats = false;  // without them, no code looks for one

  auto operator<=>(const Settings&) const = default;
};

struct Form {
  Settings settings;
  /// The first is the program. It takes nothing, and replies with an item.
  std::deque<Routine> routines;
  std::deque<Body> bodies;  // side by side, so that no destructor recurses
  std::vector<Given> givens;
  std::vector<Demand> demands;
  std::vector<Site> sites;
  Word value_count = 0;
  Word largest_boxed_cell = 0;  // in words

  Operand fresh(Type type) { return {Operand::Is::value, type, value_count++}; }
};

/// The order of words in a row, a reply or a cell.
Operands numbers_first(Operands words);

/// The body's last statement, if that replies in its place: a lone call, or a branch that suspends.
const Statement* tail_of(const Body& body);

}  // namespace epi::lower

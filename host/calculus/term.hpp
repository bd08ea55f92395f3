// The terms and processes of Eπ.
#pragma once

#include <deque>

#include "host/support/tokens.hpp"
#include "kernels/table/format.hpp"

namespace epi::calculus {

using kernels::Action;
using kernels::Label;

/// Each binder has its own number.
using Name = std::int32_t;
constexpr Name kObserver = 0;  // the global `o`

struct TermNode {
  enum class Is : std::uint8_t { number, floating, name, operation };
  Is is = Is::number;
  Word number = 0;  // or the bits of a float
  Name name = 0;
  Operator op{};
  const TermNode* left = nullptr;
  const TermNode* right = nullptr;  // 0 for a function
  Site site{};

  [[nodiscard]] bool is_name(Name wanted) const { return is == Is::name && name == wanted; }
  [[nodiscard]] bool is_number(Word wanted) const { return is == Is::number && number == wanted; }
};
using Term = const TermNode*;

/// `subject`, or `subject@label`.
struct Channel {
  Name subject = 0;
  Label label = Label::none;
  Term index = nullptr;  // if the label is a term
};

enum class Form : std::uint8_t {
  nil,
  parallel,
  replication,
  restriction,  // new names. children[0]
  prefix,       // sends terms, or receives names; then children[0]
  conditional,  // [terms[0] relation terms[1]] children[0], children[1]
  repeat,       // Repeat(terms[0], names[0], names[1])
  cell,         // Cell(names[0], terms[0], terms[1])
};

struct ProcessNode {
  Form form = Form::nil;
  std::vector<const ProcessNode*> children{};
  std::vector<Name> names{};
  std::vector<Term> terms{};
  Channel channel{};
  Action action{};
  Operator relation{};
  bool marked = false;
  /// Only in normal form. A replicated send makes its `names` anew each time that it fires.
  bool replicated = false;
  Site site{};

  [[nodiscard]] bool is(Action wanted) const { return form == Form::prefix && action == wanted; }
  [[nodiscard]] const ProcessNode& next() const { return *children[0]; }
};
using Process = const ProcessNode*;

/// A program, and the constructors of its parts. Its nodes lie side by side, so that no destructor
/// recurses.
class Module {
 public:
  Module() { globals.push_back(fresh("o")); }
  Module(const Module&) = delete;
  Module& operator=(const Module&) = delete;
  ~Module() = default;

  Process root = nullptr;
  std::vector<Name> globals;
  /// Free names that stand for the inputs of `main`, where those are not spelled out as servers.
  std::vector<Name> inputs;
  /// Given to every node that is made.
  Site site;

  Name fresh(std::string_view spelling);
  [[nodiscard]] std::string_view spelling(Name name) const { return spellings_[name]; }
  [[nodiscard]] std::size_t name_count() const { return spellings_.size(); }
  [[nodiscard]] std::size_t size() const { return processes_.size(); }

  Term number(Word value);
  Term number(kernels::Item value);
  Term name(Name name);
  Term operation(Operator op, Term left, Term right);
  Term function(Operator op, Term operand) { return operation(op, operand, number(0)); }

  Process add(ProcessNode node);
  [[nodiscard]] static Process nil();
  Process parallel(std::vector<Process> parts);
  Process replicate(Process body);
  Process restrict(std::vector<Name> names, Process body);
  Process send(Channel channel, std::vector<Term> message, Process next = nil());
  Process broadcast(Channel channel, std::vector<Term> message, Process next = nil());
  Process receive(Channel channel, std::vector<Name> names, Process next);
  Process test(Term left, Operator relation, Term right, Process yes, Process no);
  Process repeat(Term count, Name items, Name done);
  Process cell(Name handle, Term index, Term value);
  /// Marks the node that was made last.
  Process mark(Process newest, bool marked = true);

 private:
  std::vector<std::string_view> spellings_;  // in the source, or in static storage
  std::deque<TermNode> terms_;
  std::deque<ProcessNode> processes_;
};

void parse(const Source& source, Module& module);

/// The same process without `Cell`, and with `!` only as a flag on prefixes.
Process normalise(Module& module, Process process, bool expand_repeat);

}  // namespace epi::calculus

#include <fmt/format.h>

#include <unordered_map>

#include "host/lower/form/inspect.hpp"
#include "host/lower/form/walk.hpp"

namespace epi::lower {

namespace {

class FormPrinter {
 public:
  FormPrinter(const Form& form, const Source& source) : form_(form), lines_(source) {}

  std::string all() {
    for (std::size_t number = 0; number < form_.routines.size(); ++number) {
      const Routine& routine = form_.routines[number];
      names_.clear();
      text_ += fmt::format("\nroutine {}: {}\n", number, routine.title);
      const std::string start = moment(routine.start);
      const std::string index = routine.index.is_value() ? " for " + name(routine.index) : "";
      line("takes {}{} {}", list(routine.parameters), index, start);
      body(*routine.body, "reply");
    }
    return std::move(text_);
  }

 private:
  template <class... Parts>
  void line(fmt::format_string<Parts...> pattern, Parts&&... parts) {
    constexpr int kDeepestIndent = 40;
    text_.append(2 * static_cast<std::size_t>(std::min(depth_, kDeepestIndent)), ' ');
    text_ += fmt::format(pattern, std::forward<Parts>(parts)...) + '\n';
  }

  /// Values are numbered anew in each routine. References are p0, p1, ...
  std::string name(const Operand& operand) {
    if (operand.is_constant())
      return operand.is_reference() ? (operand.word != 0 ? "float" : "null")
                                    : std::to_string(operand.word);
    if (operand.is == Operand::Is::routine) return fmt::format("routine {}", operand.word);
    if (operand.is == Operand::Is::given) {
      const Given& given = form_.givens[operand.word];
      if (given.is != Given::Is::input) return given.is == Given::Is::literal ? "literal" : "few";
      return fmt::format("input{}{}", given.input,
                         given.word > 0 ? fmt::format(".{}", given.word) : "");
    }
    const auto entry = names_.try_emplace(operand.word, names_.size()).first;
    return fmt::format("{}{}", operand.is_reference() ? 'p' : 'v', entry->second);
  }

  std::string list(std::span<const Operand> operands) {
    std::vector<std::string> names;
    for (const Operand& operand : operands) names.push_back(name(operand));
    return fmt::format("({})", fmt::join(names, ", "));
  }

  std::string moment(const Moment& at) {
    const std::string clock = "at " + name(at.clock);
    return form_.settings.profile ? clock + " after " + name(at.trail) : clock;
  }

  void body(const Body& body, std::string_view verb) {
    for (const Statement& statement : body.statements) {
      each_result(statement, [this](const Operand& value) { name(value); });
      std::visit([this](const auto& one) { print(one); }, statement);
    }
    if (!body.completes) return line("no reply");
    if (body.end) return line("{} {} {}", verb, list(body.results), moment(*body.end));
    if (!body.results.empty()) line("{} {}", verb, list(body.results));
  }

  void print(const Compute& s) {
    if (kernels::is_function(s.op))
      return line("{} = {} {}", name(s.to), spelling_of(s.op), name(s.left));
    const auto side = [&](const Operand& operand) {
      return s.on_floats && operand.is_constant() ? spell_number({operand.word, kernels::kFloatTag})
                                                  : name(operand);
    };
    line("{} = {} {}{} {}", name(s.to), side(s.left), spelling_of(s.op), s.on_floats ? "." : "",
         side(s.right));
  }

  void print(const Owns& s) { line("{} = owns {}", name(s.to), name(s.array)); }

  void print(const Store& s) {
    line("{} {}[{} + 1] to {}", s.raises ? "raise" : "set", name(s.array), name(s.index),
         name(s.word));
  }

  void print(const Later& s) { line("{} = max {}, {}", name(s.to), name(s.left), name(s.right)); }

  void print(const Select& s) {
    line("{} = {} ? {} : {}", name(s.to), name(s.condition), name(s.yes), name(s.no));
  }

  void print(const Header& s) { line("{} = header of {}", name(s.to), name(s.object)); }

  void print(const Load& s) {
    line("{} = load {}[{} + {}]", name(s.to), name(s.object), name(s.index), s.offset);
  }

  void print(const Record& s) {
    const Operand& header = s.words[0];
    line("{} = record [{}] {}", name(s.to),
         header.is_constant() ? describe_header(header.word) : name(header),
         list(std::span(s.words).subspan(1)));
  }

  void print(const BoxCell& s) {
    line("{} = tuple at {}[{}]", name(s.to), name(s.array), name(s.index));
  }

  void print(const Check& s) {
    const int place = lines_.line(form_.demands[s.demand].site);
    if (s.bound.is_constant(kernels::kMinWord))
      return line("check {} >= 0 for line {}", name(s.value), place);
    line("check {} < {} for line {}", name(s.value), name(s.bound), place);
  }

  void print(const Count& s) {
    line("count {}{}", s.times.is_constant(1) ? "" : name(s.times) + " times ",
         describe_tally(s.tally));
  }

  void print(const Step& s) { line("step in round {}", name(s.round)); }
  void print(const Wait& s) { line("wait for round {}", name(s.round)); }

  void print(const Branch& s) {
    const std::string results = s.end ? fmt::format("{} {} = ", list(s.results), moment(*s.end))
                                : s.results.empty() ? ""
                                                    : list(s.results) + " = ";
    line("{}if {}", results, name(s.condition));
    arm(*s.yes);
    line("else");
    arm(*s.no);
  }

  void arm(const Body& inner) {
    ++depth_;
    deep([&] { body(inner, "give"); });
    --depth_;
  }

  void print(const Join& s) {
    for (const Call& call : s.calls) {
      line("{} = call {} {} {}", list(call.results), name(call.callee), list(call.arguments),
           moment(call.start));
    }
    line("join {}", moment(s.end));
  }

  void print(const Map& s) {
    line("{} {} = map {} {} over {} {}", name(s.to), moment(s.end), name(s.cell), list(s.arguments),
         name(s.length), moment(s.start));
  }

  const Form& form_;
  LineIndex lines_;
  std::unordered_map<Word, std::size_t> names_;
  std::string text_;
  int depth_ = 1;
};

}  // namespace

std::string describe_tally(const Tally& tally) {
  return fmt::format("work {}, comm {}, broadcast {}, conditional {}", tally.work, tally.comm,
                     tally.broadcast, tally.conditional);
}

std::string describe_header(Word header) {
  using kernels::Kind;
  const Kind kind = kernels::kind_of(header);
  if (kind == Kind::closure) return "closure";
  if (kind > Kind::closure) return "trail";
  return fmt::format("{} of {}",
                     kind == Kind::tuple   ? "tuple"
                     : kind == Kind::range ? "range"
                                           : "array",
                     kernels::length_of(header));
}

std::string print_form(const Form& form, const Source& source) {
  return FormPrinter(form, source).all();
}

}  // namespace epi::lower

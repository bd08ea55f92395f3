#include "host/calculus/printer.hpp"

#include <fmt/format.h>

#include <array>
#include <cmath>
#include <map>
#include <unordered_map>
#include <unordered_set>

#include "host/support/deep.hpp"
#include "host/support/encoding.hpp"
#include "host/support/floats.hpp"

namespace epi::calculus {

namespace {

constexpr std::size_t kLineWidth = 100;
/// Deeper levels are not indented further, or the text would grow with the square of the term.
constexpr int kMaxIndent = 24;

std::string_view in_latex(std::string_view token) {
  static const std::map<std::string_view, std::string_view> kSymbols{{"new ", "\\nu "},
                                                                     {"*", "\\bullet "},
                                                                     {"@", "\\cdot "},
                                                                     {"<", "\\langle "},
                                                                     {">", "\\rangle "},
                                                                     {":<", "{:}\\langle "},
                                                                     {" | ", " \\mid "},
                                                                     {"| ", "\\mid "},
                                                                     {" ", "\\,"},
                                                                     {"0", "\\mathbf{0}"},
                                                                     {"] ", "]\\,"},
                                                                     {"!", "{!}"},
                                                                     {"Repeat", "\\mathit{Repeat}"},
                                                                     {"Cell", "\\mathit{Cell}"}};
  const auto found = kSymbols.find(token);
  return found != kSymbols.end() ? found->second : token;
}

std::string_view in_latex(Operator op) {
  constexpr std::array<std::string_view, 19> kOperators{"+",
                                                        "-",
                                                        "\\times",
                                                        "/",
                                                        "\\bmod",
                                                        "\\mathbin{//}",
                                                        "\\mathbin{\\%\\%}",
                                                        "\\uparrow",
                                                        "\\mathbin{\\&}",
                                                        "\\vee",
                                                        "\\oplus",
                                                        "\\ll",
                                                        "\\gg",
                                                        "<",
                                                        "\\leq",
                                                        ">",
                                                        "\\geq",
                                                        "=",
                                                        "\\neq"};
  return kOperators.at(static_cast<std::size_t>(op));
}

/// A Greek letter as itself, and any other that pdfLaTeX may lack by its number.
std::string letter_in_latex(char32_t letter) {
  constexpr std::array<std::string_view, 25> kGreek{
      "\\alpha", "\\beta", "\\gamma", "\\delta",    "\\epsilon", "\\zeta", "\\eta",
      "\\theta", "\\iota", "\\kappa", "\\lambda",   "\\mu",      "\\nu",   "\\xi",
      "o",       "\\pi",   "\\rho",   "\\varsigma", "\\sigma",   "\\tau",  "\\upsilon",
      "\\phi",   "\\chi",  "\\psi",   "\\omega"};
  if (letter >= U'α' && letter <= U'ω') return fmt::format("{{{}}}", kGreek.at(letter - U'α'));
  if (letter > U'~')
    return fmt::format("{{\\scriptstyle\\mathtt{{U{:04X}}}}}", std::uint32_t{letter});
  return letter == U'_' ? "\\_" : std::string(1, static_cast<char>(letter));
}

/// `o12` as o with the subscript 12.
std::string name_in_latex(std::string_view name) {
  const std::size_t digits = name.find_last_not_of("0123456789") + 1;
  std::string stem;
  for (std::size_t at = 0; at < digits;) {
    const auto [code, bytes] = first_character(name.substr(at));
    stem += letter_in_latex(code);
    at += bytes;
  }
  if (digits > 1) stem = "\\mathit{" + stem + "}";
  return digits < name.size() ? fmt::format("{}_{{{}}}", stem, name.substr(digits)) : stem + "{}";
}

class Printer {
 public:
  Printer(const Speller& speller, Notation notation, bool wraps)
      : speller_(speller), latex_(notation == Notation::latex), wraps_(wraps) {}

  std::string take() { return std::move(text_); }

  void composition(const ProcessNode& p) {
    if (p.form != Form::parallel) return process(p);
    const bool broken = wraps_ && !fits(p);
    for (const Process& part : p.children) {
      if (&part != p.children.data()) {
        if (broken) new_line();
        put(broken ? "| " : " | ");
      }
      ++indent_;
      process(*part);
      --indent_;
    }
  }

  void channel(const Channel& c) {
    name(c.subject);
    if (c.label == Label::none) return;
    put("@");
    if (c.index != nullptr) return term(*c.index, true);
    write(spelling_of(c.label), fmt::format("\\mathtt{{{}}}", spelling_of(c.label)));
  }

 private:
  void write(std::string_view plain, std::string_view latex) {
    text_ += latex_ ? latex : plain;
    column_ += plain.size();
  }

  void put(std::string_view token) { write(token, latex_ ? in_latex(token) : token); }

  void new_line() {
    while (!latex_ && text_.ends_with(' ')) text_.pop_back();
    const auto levels = static_cast<std::size_t>(std::min(indent_, kMaxIndent));
    text_ += latex_ ? fmt::format(" \\\\\n\\hspace*{{{}em}}", levels)
                    : "\n" + std::string(2 * levels, ' ');
    column_ = 2 * levels;
  }

  /// Whether the process can stay on this line, judged by a count of its nodes that stops early.
  [[nodiscard]] bool fits(const ProcessNode& p) const {
    constexpr std::size_t kPerNode = 7;
    constexpr std::size_t kPerItem = 4;
    std::size_t width = column_;
    for (std::vector<Process> open{&p}; !open.empty();) {
      const ProcessNode& node = *open.back();
      open.pop_back();
      if (node.form != Form::nil)
        width += kPerNode + kPerItem * (node.names.size() + node.terms.size());
      if (width + node.children.size() > kLineWidth) return false;
      open.insert(open.end(), node.children.begin(), node.children.end());
    }
    return true;
  }

  void name(Name n) {
    const std::string spelling = speller_(n);
    write(spelling, latex_ ? name_in_latex(spelling) : "");
  }

  void infix(Operator op, std::string_view plain) {
    write(fmt::format(" {} ", plain), fmt::format(" {} ", in_latex(op)));
  }

  void term(const TermNode& t, bool nested = false) {
    if (t.is == TermNode::Is::name) return name(t.name);
    if (t.is == TermNode::Is::number)
      return write(std::to_string(t.number), std::to_string(t.number));
    if (t.is == TermNode::Is::floating) return floating(kernels::as_float(t.number));
    if (t.op == Operator::whole) return term(*t.left, nested);
    if (kernels::is_function(t.op)) {
      write(epi::spelling_of(t.op), fmt::format("\\mathrm{{{}}}", epi::spelling_of(t.op)));
      put("(");
      deep([&] { term(*t.left); });
      return put(")");
    }
    const bool enclosed = nested || t.op > Operator::power;
    if (enclosed) put("(");
    deep([&] {
      term(*t.left, true);
      infix(t.op, epi::spelling_of(t.op));
      term(*t.right, true);
    });
    if (enclosed) put(")");
  }

  /// Only an input can be infinite, or NaN. No literal is, so a division stands in.
  void floating(double x) {
    const std::string text = std::isfinite(x) ? spell_float(x)
                             : std::isnan(x)  ? "(0.0 / 0)"
                                              : fmt::format("({}1.0 / 0)", x < 0 ? "-" : "");
    write(text, text);
  }

  void item(Name n) { name(n); }
  void item(Term t) { term(*t); }

  template <class T>
  void list(const std::vector<T>& items, std::string_view separator = ", ") {
    for (const T& one : items) {
      if (&one != items.data()) put(separator);
      if (wraps_ && column_ > kLineWidth) new_line();
      item(one);
    }
  }

  void process(const ProcessNode& p) {
    deep([&] {
      if (p.replicated) put("!");
      if (p.replicated && !p.is(Action::receive) && !p.names.empty()) binders(p);
      if (p.marked) put("*");
      switch (p.form) {
        case Form::nil: return put("0");
        case Form::parallel: return enclosed(p);
        case Form::replication: put("!"); return process(p.next());
        case Form::restriction: binders(p); return continuation(p.next());
        case Form::prefix: return prefix(p);
        case Form::conditional: return conditional(p);
        case Form::repeat:
        case Form::cell: return macro(p);
      }
    });
  }

  void binders(const ProcessNode& p) {
    put("new ");
    list(p.names, " ");
    put(". ");
  }

  void enclosed(const ProcessNode& p) {
    const bool broken = wraps_ && !fits(p);
    if (broken) new_line();
    put(broken ? "( " : "(");
    composition(p);
    put(broken ? " )" : ")");
  }

  void continuation(const ProcessNode& p) {
    if (wraps_ && p.form != Form::parallel && column_ > kLineWidth - 20) new_line();
    process(p);
  }

  void prefix(const ProcessNode& p) {
    const bool receives = p.action == Action::receive;
    write("", receives ? "" : "\\overline{");
    channel(p.channel);
    write("", receives ? "" : "}");
    put(receives ? "(" : p.action == Action::send ? "<" : ":<");
    receives ? list(p.names) : list(p.terms);
    put(receives ? ")" : ">");
    if (p.next().form == Form::nil) return;
    put(". ");
    continuation(p.next());
  }

  /// The second branch is always written, so that no comma is read as an outer one's.
  void conditional(const ProcessNode& p) {
    const bool broken = wraps_ && p.children[1]->form != Form::nil && !fits(p);
    put("[");
    term(*p.terms[0]);
    infix(p.relation, p.relation == Operator::equal ? "=" : epi::spelling_of(p.relation));
    term(*p.terms[1]);
    put("] ");
    ++indent_;
    for (const Process& branch : p.children) {
      if (&branch != p.children.data()) put(", ");
      if (broken && branch->form != Form::parallel) new_line();
      continuation(*branch);
    }
    --indent_;
  }

  void macro(const ProcessNode& p) {
    const bool is_cell = p.form == Form::cell;
    put(is_cell ? "Cell" : "Repeat");
    put("(");
    is_cell ? list(p.names) : list(p.terms);
    put(", ");
    is_cell ? list(p.terms) : list(p.names);
    put(")");
  }

  const Speller& speller_;
  bool latex_;
  bool wraps_;
  std::string text_;
  std::size_t column_ = 0;
  int indent_ = 0;
};

/// Gives each name its own spelling, and none a word of the language.
class DistinctSpellings {
 public:
  explicit DistinctSpellings(const Module& module)
      : module_(module), spellings_(module.name_count()) {
    for (const Name global : module.globals) {
      taken_.insert(spellings_[global] = module.spelling(global));
    }
  }

  const std::string& operator()(Name name) {
    std::string& spelling = spellings_[name];
    if (!spelling.empty()) return spelling;
    const std::string_view stem = module_.spelling(name);
    spelling = stem;
    while (stem != "_" && !taken_.insert(spelling).second) {
      spelling = fmt::format("{}{}", stem, ++numbers_[stem]);
    }
    return spelling;
  }

 private:
  const Module& module_;
  std::vector<std::string> spellings_;
  std::unordered_set<std::string> taken_{"new", "all", "tup", "len", "fun", "Repeat", "Cell"};
  std::unordered_map<std::string_view, int> numbers_;
};

}  // namespace

std::string print(const Module& module, Notation notation) {
  DistinctSpellings spellings(module);
  const Speller speller = std::ref(spellings);
  Printer printer(speller, notation, true);
  printer.composition(*module.root);
  if (notation == Notation::plain) return printer.take() + "\n";
  return "\\[\\begin{array}{l}\n" + printer.take() + "\n\\end{array}\\]\n";
}

std::string print_line(const ProcessNode& process, const Speller& speller) {
  Printer printer(speller, Notation::plain, false);
  printer.composition(process);
  return printer.take();
}

std::string print_channel(const Channel& channel, const Speller& speller) {
  Printer printer(speller, Notation::plain, false);
  printer.channel(channel);
  return printer.take();
}

std::string_view spelling_of(Label label) {
  constexpr std::array<std::string_view, 6> kLabels{"", "", "all", "tup", "len", "fun"};
  return kLabels.at(static_cast<std::size_t>(label));
}

std::string_view spelling_of(Action action) {
  constexpr std::array<std::string_view, 3> kActions{"send", "receive", "broadcast"};
  return kActions.at(static_cast<std::size_t>(action));
}

}  // namespace epi::calculus

// The tokens that BUTF, Eπ and textual inputs have in common.
#pragma once

#include <optional>

#include "host/support/source.hpp"
#include "kernels/floats.hpp"

namespace epi {

using kernels::Operator;
using kernels::Word;

struct Token {
  enum class Is : std::uint8_t { end, number, name, symbol };
  Is is = Is::end;
  std::string_view text;  // of a symbol, its ASCII spelling
  Site site;
  bool follows_space = false;
};

/// A number token, taken apart.
struct Literal {
  kernels::Item value;
  std::string_view suffix;
};

class Tokens {
 public:
  /// In data, `1.` and `.5` are floats too, and every literal must fit with its sign.
  enum class Of : std::uint8_t { program, data };

  explicit Tokens(const Source& source, Of of = Of::program);

  [[nodiscard]] const Token& peek() const { return current_; }
  [[nodiscard]] Token peek_second() const { return scan(current_.site.end); }
  [[nodiscard]] bool at(std::string_view text) const { return current_.text == text; }
  [[nodiscard]] bool at(Token::Is is) const { return current_.is == is; }
  [[nodiscard]] std::string_view previous_text() const {
    return std::string_view(source_->text())
        .substr(previous_.begin, previous_.end - previous_.begin);
  }
  /// From the start of `first` to the end of the last token taken.
  [[nodiscard]] Site since(Site first) const { return first.through(previous_); }

  /// The first bracket that opens a level past the limit. To look for it is far quicker than to
  /// parse down to it and back.
  [[nodiscard]] std::optional<Site> bracket_past(int levels) const;

  Token take();
  bool accept(std::string_view text);
  void expect(std::string_view text, std::string_view purpose = "");

  [[nodiscard]] Literal literal(const Token& token, bool negative) const;
  /// The value of a literal in a program, where the only suffixes are i64 and f64.
  [[nodiscard]] kernels::Item number(const Token& token, bool negative) const;
  /// Takes an integer that is not negative.
  Word take_count(std::string_view what);

  [[noreturn]] void fail_expecting(std::string_view wanted, std::string hint = "") const;
  [[noreturn]] void fail(Site site, std::string message, std::string hint = "") const {
    source_->fail(site, std::move(message), std::move(hint));
  }

 private:
  [[nodiscard]] Token scan(std::size_t from) const;
  [[nodiscard]] Literal float_literal(const Token& token, bool negative) const;

  const Source* source_;
  bool is_data_;
  Token current_;
  Site previous_;
};

/// How tightly a number operator binds. 0 to 2 are left for BUTF's `|>`, `||` and `&&`.
struct OperatorSyntax {
  static constexpr int kComparison = 3;
  static constexpr int kSum = 6;
  std::string_view spelling;
  Operator op;
  int level;
};

const OperatorSyntax* operator_spelled(std::string_view spelling);
std::optional<Operator> function_named(std::string_view name);
std::string_view spelling_of(Operator op);
std::string spell_number(kernels::Item number);

/// "`%` takes integers"
std::string expectation_of(Operator op, bool got_float);

/// Why `left op right` has no value.
std::string explain_operands(Operator op, Word left, Word right);

}  // namespace epi

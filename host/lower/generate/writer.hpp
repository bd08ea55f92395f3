// Lines of C++, and the spelling of operands and of the statements that only compute or check.
#pragma once

#include <fmt/format.h>

#include <unordered_map>

#include "host/lower/form/form.hpp"

namespace epi::lower {

/// Only numbers and these fixed spellings reach the code, and never a name from the program.
class Writer {
 public:
  explicit Writer(const Form& form) : form_(form) {}

  template <class... Parts>
  void line(fmt::format_string<Parts...> pattern, Parts&&... parts) {
    add_line(fmt::format(pattern, std::forward<Parts>(parts)...));
  }

  /// Numbers are v0, v1, ... and references p0, p1, ..., in the order in which they are first met.
  std::string name(const Operand& operand);
  /// Numbers first, each preceded by a comma.
  std::string following(const Operands& operands, std::string_view type = "");
  void alias(const Operand& value, std::string name) { names_[value.word] = std::move(name); }
  std::string temporary(std::string_view stem) { return fmt::format("{}{}", stem, temporaries_++); }

  /// False for a statement that counts or controls.
  bool simple(const Statement& statement);

  std::string text;
  /// The givens that the lines so far have read.
  std::vector<Word> givens;

 private:
  /// Indents by the braces that lines open and close.
  void add_line(const std::string& line);
  std::string expression(const Compute& s);
  void check(const Check& s);

  const Form& form_;
  std::unordered_map<Word, std::string> names_;
  int depth_ = 1;
  int temporaries_ = 0;
};

/// As the enumerator is spelled.
const char* name_of(Operator op);

/// As a comment may hold it.
std::string harmless(std::string_view title);

}  // namespace epi::lower

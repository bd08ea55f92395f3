#include "host/support/tokens.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <utility>

#include "host/support/encoding.hpp"
#include "host/support/floats.hpp"

namespace epi {

namespace {

using enum Operator;

/// In the order of `Operator`.
constexpr std::array<OperatorSyntax, 19> kOperators{{
    {"+", add, 6},          {"-", subtract, 6},  {"*", multiply, 7},    {"/", divide, 7},
    {"%", modulo, 7},       {"//", quotient, 7}, {"%%", remainder, 7},  {"**", power, 8},
    {"&", bit_and, 4},      {"|", bit_or, 4},    {"^", bit_xor, 4},     {"<<", shift_left, 5},
    {">>", shift_right, 5}, {"<", less, 3},      {"<=", less_equal, 3}, {">", more, 3},
    {">=", more_equal, 3},  {"==", equal, 3},    {"!=", not_equal, 3},
}};

/// Likewise.
constexpr std::array<std::string_view, 9> kFunctions{"f64", "i64", "sqrt", "floor", "ceil",
                                                     "exp", "log", "sin",  "cos"};

constexpr std::array<std::string_view, 13> kPairs{
    "->", "|>", "||", "&&", "<=", ">=", "==", "!=", "<<", ">>", "//", "%%", "**"};

constexpr std::array<std::pair<char32_t, std::string_view>, 11> kPaperSymbols{{
    {U'λ', "\\"},
    {U'ν', "new"},
    {U'•', "*"},
    {U'·', "@"},
    {U'⟨', "<"},
    {U'⟩', ">"},
    {U'≠', "!="},
    {U'≤', "<="},
    {U'≥', ">="},
    {U'→', "->"},
    {U'⋅', "@"},
}};

bool is_digit(char32_t code) { return code >= '0' && code <= '9'; }

/// Latin, Greek and Cyrillic, less the two letters that are binders.
bool is_name_character(char32_t code) {
  if (code < 0x80) {
    return is_digit(code) || ((code | 0x20) >= 'a' && (code | 0x20) <= 'z') || code == '_' ||
           code == '\'';
  }
  return (code >= 0xC0 && code <= 0x24F && code != U'×' && code != U'÷') ||
         (code >= 0x391 && code <= 0x481 && code != U'λ' && code != U'ν');
}

std::size_t name_length(std::string_view text) {
  std::size_t length = 0;
  while (length < text.size()) {
    const Character next = first_character(text.substr(length));
    if (!is_name_character(next.code)) break;
    length += next.bytes;
  }
  return length;
}

std::size_t skip_blanks(std::string_view text, std::size_t at) {
  while (at < text.size()) {
    if (text[at] == ' ' || (text[at] >= '\t' && text[at] <= '\f')) {
      ++at;
    } else if (text.substr(at).starts_with("--")) {
      at = std::min(text.find('\n', at), text.size());
    } else {
      break;
    }
  }
  return at;
}

int digit_value(char digit) {
  if (digit >= '0' && digit <= '9') return digit - '0';
  const int letter = digit | 0x20;
  return letter >= 'a' && letter <= 'f' ? letter - 'a' + 10 : 16;
}

std::string shortened(std::string_view text) {
  constexpr std::size_t kMost = 40;
  std::size_t length = 0;
  while (length < std::min(kMost, text.size()))
    length += first_character(text.substr(length)).bytes;
  return std::string(text.substr(0, length)) + (length < text.size() ? "..." : "");
}

}  // namespace

Tokens::Tokens(const Source& source, Of of)
    : source_(&source), is_data_(of == Of::data), current_(scan(0)) {}

std::optional<Site> Tokens::bracket_past(int levels) const {
  const auto opens = [](char letter) { return letter == '(' || letter == '['; };
  if (std::ranges::count_if(source_->text(), opens) <= levels) return std::nullopt;
  for (Token token = current_; token.is != Token::Is::end; token = scan(token.site.end)) {
    if (token.text == ")" || token.text == "]") ++levels;
    if (opens(token.text[0]) && --levels < 0) return token.site;
  }
  return std::nullopt;
}

Token Tokens::scan(std::size_t from) const {
  const std::string_view text = source_->text();
  const std::size_t start = skip_blanks(text, from);
  const std::string_view rest = text.substr(start);
  const auto token = [&](Token::Is is, std::size_t length) {
    const auto begin = static_cast<std::uint32_t>(is == Token::Is::end ? from : start);
    return Token{is,
                 rest.substr(0, length),
                 {begin, static_cast<std::uint32_t>(begin + length)},
                 start > from};
  };
  if (rest.empty()) return token(Token::Is::end, 0);

  const Character first = first_character(rest);
  if (is_digit(first.code) ||
      (is_data_ && rest[0] == '.' && rest.size() > 1 && is_digit(rest[1]))) {
    std::size_t length = name_length(rest);
    const std::string_view after = rest.substr(length);
    if (after.starts_with('.') &&
        (is_data_ ? !after.starts_with("..") : after.size() > 1 && is_digit(after[1]))) {
      length += 1 + name_length(rest.substr(length + 1));
    }
    const bool has_signed_exponent =
        rest.size() > length + 1 && (rest[length - 1] | 0x20) == 'e' && (rest[1] | 0x20) != 'x' &&
        (rest[length] == '-' || rest[length] == '+') && is_digit(rest[length + 1]);
    if (has_signed_exponent) length += 1 + name_length(rest.substr(length + 1));
    return token(Token::Is::number, length);
  }
  if (is_name_character(first.code)) return token(Token::Is::name, name_length(rest));
  if (first.code > ' ' && first.code < 0x7F) {
    const bool pair = first.code != ',' && std::ranges::count(kPairs, rest.substr(0, 2)) > 0;
    return token(Token::Is::symbol, pair ? 2 : 1);
  }

  Token symbol = token(Token::Is::symbol, first.bytes);
  const auto* known =
      std::ranges::find(kPaperSymbols, first.code, [](const auto& entry) { return entry.first; });
  if (known == kPaperSymbols.end()) {
    fail(symbol.site, fmt::format("unexpected character U+{:04X}", std::uint32_t{first.code}),
         first.code == 0xFFFD ? "save the file as UTF-8" : "");
  }
  symbol.text = known->second;
  return symbol;
}

Token Tokens::take() {
  previous_ = current_.site;
  return std::exchange(current_, scan(current_.site.end));
}

bool Tokens::accept(std::string_view text) {
  if (!at(text)) return false;
  take();
  return true;
}

void Tokens::expect(std::string_view text, std::string_view purpose) {
  if (!accept(text))
    fail_expecting(fmt::format("`{}`{}{}", text, purpose.empty() ? "" : " ", purpose));
}

void Tokens::fail_expecting(std::string_view wanted, std::string hint) const {
  const std::string found =
      at(Token::Is::end) ? "the end of the text" : "`" + shortened(current_.text) + "`";
  fail(current_.site, fmt::format("expected {}, but found {}", wanted, found), std::move(hint));
}

Literal Tokens::literal(const Token& token, bool negative) const {
  std::string_view rest = token.text;
  const int marker = rest.size() > 2 && rest[0] == '0' ? rest[1] | 0x20 : 0;
  const int base = marker == 'x' ? 16 : marker == 'b' ? 2 : 10;
  if (base != 10) rest.remove_prefix(2);

  kernels::Bits magnitude = 0;
  bool overflows = false;
  bool has_digit = false;
  for (; !rest.empty() && (rest[0] == '_' || digit_value(rest[0]) < base); rest.remove_prefix(1)) {
    if (rest[0] == '_') continue;
    has_digit = true;
    overflows |= __builtin_mul_overflow(magnitude, base, &magnitude);
    overflows |= __builtin_add_overflow(magnitude, digit_value(rest[0]), &magnitude);
  }

  const auto refuse = [&](std::string_view why) {
    fail(token.site, fmt::format("{} {}", shortened(token.text), why));
  };
  if (base == 10 && rest.find_first_of(".eEf") == 0) return float_literal(token, negative);
  if (!has_digit || (!rest.empty() && rest[0] != 'i' && rest[0] != 'u')) refuse("is not a number");
  const kernels::Bits most = kernels::Bits{kernels::kMaxWord} + (negative ? 1 : 0);
  if (overflows || ((base == 10 || is_data_) && magnitude > most))
    refuse("does not fit in 64 bits, signed");
  return {{static_cast<Word>(negative ? 0 - magnitude : magnitude), 0}, rest};
}

Literal Tokens::float_literal(const Token& token, bool negative) const {
  const std::string_view suffix =
      token.text.substr(std::min(token.text.find('f'), token.text.size()));
  std::string digits(token.text.substr(0, token.text.size() - suffix.size()));
  std::erase(digits, '_');
  double x = 0;
  const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), x);
  const bool is_number = end == digits.data() + digits.size() &&
                         (suffix.empty() || suffix == "f16" || suffix == "f32" || suffix == "f64");
  if (!is_number || error != std::errc()) {
    fail(token.site, shortened(token.text) + (is_number ? " is outside the range of a 64-bit float"
                                                        : " is not a number"));
  }
  return {{kernels::bits_of(negative ? -x : x), kernels::kFloatTag}, suffix};
}

kernels::Item Tokens::number(const Token& token, bool negative) const {
  const auto [value, suffix] = literal(token, negative);
  if (!suffix.empty() && suffix != "i64" && suffix != "f64") {
    fail(token.site, fmt::format("every number is an i64 or an f64, not {}", shortened(suffix)),
         "leave the suffix out");
  }
  return value;
}

Word Tokens::take_count(std::string_view what) {
  if (!at(Token::Is::number) || number(current_, false).is_float()) fail_expecting(what);
  return number(take(), false).number;
}

const OperatorSyntax* operator_spelled(std::string_view spelling) {
  const auto* found = std::ranges::find(kOperators, spelling, &OperatorSyntax::spelling);
  return found != kOperators.end() ? found : nullptr;
}

std::optional<Operator> function_named(std::string_view name) {
  const auto place = std::ranges::find(kFunctions, name) - kFunctions.begin();
  if (place == std::ssize(kFunctions)) return std::nullopt;
  return static_cast<Operator>(std::ssize(kOperators) + place);
}

std::string_view spelling_of(Operator op) {
  const auto place = static_cast<std::size_t>(op);
  if (op == whole) return "Repeat";
  return kernels::is_function(op) ? kFunctions.at(place - kOperators.size())
                                  : kOperators.at(place).spelling;
}

std::string spell_number(kernels::Item number) {
  return number.is_float() ? spell_float(kernels::as_float(number.number))
                           : std::to_string(number.number);
}

std::string expectation_of(Operator op, bool got_float) {
  const bool is_unary = kernels::is_function(op);
  return fmt::format(
      "`{}` takes {}", spelling_of(op),
      got_float ? (is_unary ? "an integer" : "integers") : (is_unary ? "a number" : "numbers"));
}

std::string explain_operands(Operator op, Word left, Word right) {
  if (op == to_integer)
    return fmt::format("i64 got {}, which no integer holds", spell_float(kernels::as_float(left)));
  const char* cause = kernels::is_division(op) ? "division by zero"
                      : op == power            ? "negative exponent"
                                               : "negative shift count";
  return fmt::format("{} in {} {} {}", cause, left, spelling_of(op), right);
}

}  // namespace epi

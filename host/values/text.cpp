// Values as text, in the spellings of BUTF, JSON, Futhark, Python and NumPy.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "host/support/floats.hpp"
#include "host/values/formats.hpp"
#include "host/values/tensor.hpp"

namespace epi {

namespace {

constexpr std::size_t kMaxNesting = 1'000'000;

struct Range {
  Word least, most;
};

const Range* range_of(std::string_view type) {
  static const std::map<std::string_view, Range> kTypes{{"i8", {INT8_MIN, INT8_MAX}},
                                                        {"i16", {INT16_MIN, INT16_MAX}},
                                                        {"i32", {INT32_MIN, INT32_MAX}},
                                                        {"i64", {INT64_MIN, INT64_MAX}},
                                                        {"u8", {0, UINT8_MAX}},
                                                        {"u16", {0, UINT16_MAX}},
                                                        {"u32", {0, UINT32_MAX}},
                                                        {"u64", {0, INT64_MAX}},
                                                        {"bool", {0, 1}}};
  const auto found = kTypes.find(type);
  return found != kTypes.end() ? &found->second : nullptr;
}

/// 0 for any other type.
int float_width(std::string_view type) {
  return type == "f64" ? 64 : type == "f32" ? 32 : type == "f16" ? 16 : 0;
}

/// inf and nan, as epi, Futhark, Python, JavaScript and R spell them.
std::optional<double> parse_special_float(Tokens& tokens) {
  if (float_width(tokens.peek().text) != 0) {
    tokens.take();
    tokens.expect(".", "and then inf or nan");
    if (!tokens.at("inf") && !tokens.at("nan")) tokens.fail_expecting("inf or nan");
  }
  if (tokens.accept("inf") || tokens.accept("Inf") || tokens.accept("Infinity")) return INFINITY;
  if (tokens.accept("nan") || tokens.accept("NaN")) return NAN;
  return std::nullopt;
}

/// empty([2][0]i64)
Value parse_empty(Tokens& tokens) {
  const Site start = tokens.take().site;
  tokens.expect("(");
  RawTensor tensor;
  while (tokens.accept("[")) {
    tensor.dimensions.push_back(tokens.take_count("a size"));
    tokens.expect("]");
  }
  if (range_of(tokens.peek().text) == nullptr && float_width(tokens.peek().text) == 0)
    tokens.fail_expecting("a type of numbers");
  tokens.take();
  tokens.expect(")");
  if (std::ranges::count(tensor.dimensions, 0) == 0)
    tokens.fail(tokens.since(start), "an empty array needs a size of 0");
  try {
    std::string_view nothing;
    return read_tensor(tensor, nothing);
  } catch (const Error& error) {
    tokens.fail(tokens.since(start), error.diagnostic().message);
  }
}

Value parse_atom(Tokens& tokens) {
  if (tokens.at("empty")) return parse_empty(tokens);
  if (tokens.accept("true") || tokens.accept("True") || tokens.accept("True_")) return 1;
  if (tokens.accept("false") || tokens.accept("False") || tokens.accept("False_")) return 0;
  if (tokens.at(".")) {
    tokens.fail(tokens.peek().site, "the dots stand for cells that were left out in printing",
                "write the array with numpy.save or numpy.savetxt");
  }
  if (tokens.at("null") || tokens.at("None") || tokens.at("NA"))
    tokens.fail(tokens.peek().site, "a value is missing here, and BUTF has none for that",
                "fill it in, or drop it");
  const bool negative = !tokens.accept("+") && tokens.accept("-");
  if (!tokens.at(Token::Is::number)) {
    if (const auto x = parse_special_float(tokens)) return Value::floating(negative ? -*x : *x);
    tokens.fail_expecting("a number, an array or a tuple");
  }
  const Token token = tokens.take();
  const auto [number, suffix] = tokens.literal(token, negative);
  const Word value = number.number;
  if (number.is_float())
    return Value::floating(
        rounded_to_width(kernels::as_float(value), suffix.empty() ? 64 : float_width(suffix)));
  if (const Range* range = suffix.empty() ? nullptr : range_of(suffix);
      !suffix.empty() && (range == nullptr || value < range->least || value > range->most)) {
    tokens.fail(token.site, fmt::format("{} is not a value of type {}", value, suffix));
  }
  return value;
}

/// An array or tuple that is being read. Numbers stay plain for as long as nothing else comes.
class OpenValue {
 public:
  enum class Is : std::uint8_t { array, tuple, json_tuple, json_float, call };

  explicit OpenValue(Is is) : is_(is) {}

  void add(Value item) {
    if (is_ == Is::array && items_.empty() && item.kind() == Value::Kind::number)
      return numbers_.push_back(item.number());
    items_.insert(items_.end(), numbers_.begin(), numbers_.end());
    numbers_.clear();
    items_.push_back(std::move(item));
  }

  /// Takes what stands between two items. False if another must follow.
  bool may_end(Tokens& tokens) {
    if (is_ == Is::call) {
      skip_keywords(tokens);
    } else if (is_ == Is::json_float) {
      tokens.expect("\"");
    } else if (tokens.at(",")) {
      if (is_spaced_)
        tokens.fail(tokens.peek().site, "this array has both commas and spaces between its cells",
                    "use only commas, and no thousands separators");
      note_comma(tokens);
      return false;
    } else if (is_ == Is::array && !has_comma_ && !tokens.at("]") && starts_next_cell(tokens)) {
      is_spaced_ = true;
      return false;
    }
    return true;
  }

  [[nodiscard]] bool at_end(const Tokens& tokens) const {
    return is_ <= Is::json_tuple && tokens.at(closer());
  }

  Value close(Tokens& tokens) {
    tokens.expect(closer(), is_ <= Is::json_tuple ? "or `,`" : "");
    if (is_ == Is::json_tuple) tokens.expect("}");
    if (groups_ && has_loose_comma_ && all_are_groups_) fail_on_thousands(tokens, *groups_);
    if (is_ == Is::array)
      return items_.empty() ? Value::array(std::move(numbers_))
                            : Value::array_of(std::move(items_));
    const bool is_one = items_.size() == 1 && !has_comma_ && is_ != Is::json_tuple;
    return is_one ? items_[0] : Value::tuple(std::move(items_));
  }

 private:
  [[nodiscard]] std::string_view closer() const {
    return is_ == Is::array || is_ == Is::json_tuple ? "]" : is_ == Is::json_float ? "}" : ")";
  }

  [[noreturn]] static void fail_on_thousands(const Tokens& tokens, Site site) {
    tokens.fail(site, "these look like thousands separators",
                "write 1000 or 1_000; between cells, put a space after every comma");
  }

  /// The digits after a separator of thousands. If they start with 0, they can hardly be a cell.
  [[nodiscard]] bool is_group(const Tokens& tokens, std::string_view before) const {
    const std::string_view text = tokens.peek().text;
    const bool holds = !numbers_.empty() && numbers_.back() > -1000 && numbers_.back() < 1000 &&
                       text.substr(0, text.find('.')).size() == 3 &&
                       text.find_first_not_of("0123456789.") == std::string_view::npos;
    if (holds && text[0] == '0' && numbers_.size() == 1 && numbers_[0] != 0 &&
        !before.starts_with('0'))
      fail_on_thousands(tokens, tokens.peek().site);
    return holds;
  }

  void note_comma(Tokens& tokens) {
    has_comma_ = true;
    const Token comma = tokens.peek();
    const std::string_view before = tokens.previous_text();
    tokens.take();
    if (tokens.peek().follows_space) {
      has_loose_comma_ |=
          comma.text.data()[1] == ' ' && tokens.peek().site.begin == comma.site.end + 1;
    } else if (is_group(tokens, before)) {
      groups_ = groups_.value_or(comma.site);
    } else {
      all_are_groups_ = false;
    }
  }

  /// NumPy prints arrays without commas. `[1 - 2]` and `[1-2]` stay errors.
  [[nodiscard]] bool starts_next_cell(const Tokens& tokens) const {
    if (!tokens.peek().follows_space || tokens.at(Token::Is::end)) return false;
    if (tokens.at("-")) return !tokens.peek_second().follows_space;
    (void)is_group(tokens, tokens.previous_text());
    return !tokens.at(Token::Is::symbol) || tokens.at("[") || tokens.at(".");
  }

  /// `, dtype=int64`
  static void skip_keywords(Tokens& tokens) {
    if (!tokens.accept(",")) return;
    if (tokens.peek_second().text != "=") tokens.fail_expecting("`)`");
    for (int depth = 0; !tokens.at(Token::Is::end) && (depth > 0 || !tokens.at(")")); tokens.take())
      depth += tokens.at("(") ? 1 : tokens.at(")") ? -1 : 0;
  }

  Is is_;
  std::vector<Word> numbers_;
  std::vector<Value> items_;
  bool has_comma_ = false;
  bool is_spaced_ = false;
  std::optional<Site> groups_;  // the first comma that three digits follow closely
  bool all_are_groups_ = true;
  bool has_loose_comma_ = false;
};

/// Takes the start of `[`, `(`, `{"tuple": [`, `{"float": "` or a call such as `np.array(`.
std::optional<OpenValue::Is> take_opener(Tokens& tokens) {
  using enum OpenValue::Is;
  if (tokens.accept("[")) return array;
  if (tokens.accept("(")) return tuple;
  if (tokens.accept("{")) {
    const bool is_known = tokens.accept("\"") && (tokens.at("tuple") || tokens.at("float"));
    if (!is_known)
      tokens.fail_expecting("\"tuple\" or \"float\"",
                            "an object is no value; pick its field out first, as with jq");
    const bool is_tuple = tokens.take().text == "tuple";
    for (const char* next : {"\"", ":", is_tuple ? "[" : "\""}) tokens.expect(next);
    return is_tuple ? json_tuple : json_float;
  }
  const bool is_of_module = tokens.at("np") || tokens.at("numpy");
  if (!is_of_module && !tokens.at("array") && !tokens.at("tensor") && !tokens.at("Array"))
    return std::nullopt;
  tokens.take();
  if (is_of_module && tokens.accept(".") &&
      (tokens.at("nan") || tokens.at("inf") || tokens.at("True_") || tokens.at("False_")))
    return std::nullopt;
  if (is_of_module) tokens.take();
  tokens.expect("(");
  return call;
}

}  // namespace

Value parse_value(Tokens& tokens) {
  std::vector<OpenValue> open;
  const auto close = [&] {
    Value whole = open.back().close(tokens);
    open.pop_back();
    return whole;
  };
  for (;;) {
    if (open.size() > kMaxNesting + 1)
      tokens.fail(tokens.peek().site,
                  fmt::format("the input is past the nesting limit of {} levels", kMaxNesting));
    if (const auto opener = take_opener(tokens)) {
      open.emplace_back(*opener);
      continue;
    }
    for (Value value = !open.empty() && open.back().at_end(tokens) ? close() : parse_atom(tokens);;
         value = close()) {
      if (open.empty()) return value;
      open.back().add(std::move(value));
      if (!open.back().may_end(tokens)) break;
    }
  }
}

}  // namespace epi

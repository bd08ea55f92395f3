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
  if (tokens.accept("true")) return 1;
  if (tokens.accept("false")) return 0;
  const bool negative = tokens.accept("-");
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
  explicit OpenValue(std::string_view closer) : closer_(closer) {}

  [[nodiscard]] std::string_view closer() const { return closer_; }

  void add(Value item) {
    if (closer_ == "]" && items_.empty() && item.kind() == Value::Kind::number)
      return numbers_.push_back(item.number());
    items_.insert(items_.end(), numbers_.begin(), numbers_.end());
    numbers_.clear();
    items_.push_back(std::move(item));
  }

  Value close(bool after_comma) {
    if (closer_ == "]")
      return items_.empty() ? Value::array(std::move(numbers_))
                            : Value::array_of(std::move(items_));
    return items_.size() == 1 && !after_comma ? items_[0] : Value::tuple(std::move(items_));
  }

 private:
  std::string_view closer_;
  std::vector<Word> numbers_;
  std::vector<Value> items_;
};

bool starts_binary(std::string_view bytes) {
  return bytes.starts_with(kNpyMagic) ||
         (bytes.size() > 1 && bytes[0] == 'b' && bytes[1] >= 1 && bytes[1] < '\t');
}

std::size_t length_of_text(std::string_view bytes) {
  const std::size_t length = std::min({bytes.find("b\x02"), bytes.find(kNpyMagic), bytes.size()});
  // In UTF-16, those bytes can be part of a comment.
  return bytes.substr(0, length).find('\0') == std::string_view::npos ? length : bytes.size();
}

void read_text(const std::string& name, std::string text, std::vector<Value>& values) {
  const Source source(name, std::move(text));
  for (Tokens tokens(source); !tokens.at(Token::Is::end);) {
    if (!values.empty() && tokens.at("-") && !tokens.peek().follows_space &&
        tokens.peek().site.begin > 0) {
      tokens.fail_expecting("a value, as an input is never an expression");
    }
    values.push_back(parse_value(tokens));
  }
}

}  // namespace

Value parse_value(Tokens& tokens) {
  std::vector<OpenValue> open;
  for (;;) {
    if (tokens.at("[") || tokens.at("(")) {
      if (open.size() > kMaxNesting) {
        tokens.fail(tokens.peek().site,
                    fmt::format("the input is past the nesting limit of {} levels", kMaxNesting));
      }
      open.emplace_back(tokens.take().text == "[" ? "]" : ")");
      continue;
    }
    const auto close = [&](bool after_comma) {
      Value whole = open.back().close(after_comma);
      open.pop_back();
      return whole;
    };
    Value value =
        !open.empty() && tokens.accept(open.back().closer()) ? close(true) : parse_atom(tokens);
    for (;; value = close(false)) {
      if (open.empty()) return value;
      open.back().add(std::move(value));
      if (tokens.accept(",")) break;
      tokens.expect(open.back().closer(), "or `,`");
    }
  }
}

std::vector<Value> read_values(const std::string& name, std::string bytes) {
  std::vector<Value> values;
  for (std::string_view rest = bytes; !rest.empty();) {
    if (starts_binary(rest)) {
      try {
        const bool is_npy = rest[0] != 'b';
        values.push_back(is_npy ? read_npy(rest) : read_futhark_binary(rest));
        if (is_npy && !starts_binary(rest) &&
            rest.find_first_not_of(" \r\n") != std::string_view::npos) {
          throw Error(fmt::format("{} more bytes follow than the header promises", rest.size()));
        }
      } catch (const Error& error) {
        throw Error(Status::error, {error.diagnostic().message, {name}});
      }
      continue;
    }
    const std::size_t length = length_of_text(rest);
    if (length == bytes.size()) {
      read_text(name, std::move(bytes), values);
      break;
    }
    read_text(name, std::string(rest.substr(0, length)), values);
    rest.remove_prefix(length);
  }
  return values;
}

Value read_argument(const std::string& argument, const std::filesystem::path& folder) {
  const bool is_file = argument.starts_with('@');
  const std::string name = is_file ? (folder / argument.substr(1)).string() : "--arg";
  const std::vector<Value> values = read_values(name, is_file ? read_file(name) : argument);
  if (values.size() == 1) return values[0];
  throw Error(
      Status::error,
      {values.empty() ? "this is empty, and should hold one value"
                      : fmt::format("this holds {} values, and should hold one", values.size()),
       {name}});
}

}  // namespace epi

#include "host/growth/bound.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "epi/result.hpp"
#include "host/support/encoding.hpp"

namespace epi {

namespace {

using Sum = std::vector<Bound::Product>;

Growth times(const Growth& a, const Growth& b) {
  return {a.base * b.base, a.power + b.power, a.logs + b.logs};
}

/// The mixed terms of a sum's power are no larger than the pure ones.
Sum raised(Sum sum, double exponent) {
  for (Bound::Product& product : sum) {
    for (Growth& g : product)
      g = {std::pow(g.base, exponent), g.power * exponent, g.logs * exponent};
  }
  return sum;
}

std::string in_ascii(std::string text) {
  for (const auto& [from, to] :
       std::initializer_list<std::pair<std::string_view, std::string_view>>{{"²", "^2"},
                                                                            {"³", "^3"},
                                                                            {"⁴", "^4"},
                                                                            {"ⁿ", "^n"},
                                                                            {"₂", ""},
                                                                            {"·", "*"},
                                                                            {"⋅", "*"},
                                                                            {"×", "*"},
                                                                            {"√", "sqrt"},
                                                                            {"Θ", "O"},
                                                                            {"**", "^"},
                                                                            {"\\cdot", "*"},
                                                                            {"\\", ""},
                                                                            {"$", ""},
                                                                            {"{", "("},
                                                                            {"}", ")"}}) {
    for (std::size_t at = 0; (at = text.find(from, at)) != std::string::npos; at += to.size())
      text.replace(at, from.size(), to);
  }
  return lower_case(std::move(text));
}

class BoundParser {
 public:
  explicit BoundParser(const std::string& text)
      : given_(text), text_(in_ascii(text)), rest_(text_) {}

  Sum whole() {
    constexpr std::size_t kLongest = 200;
    if (text_.size() > kLongest) refuse("it is too long");
    Sum all = sum();
    if (!at_end()) refuse(fmt::format("`{}` is not understood", rest_));
    return all;
  }

 private:
  [[noreturn]] void refuse(std::string_view why) const {
    throw Error(
        Status::error,
        {fmt::format("`{}` is no growth: {}", given_, why),
         {},
         "",
         "write, for instance: 1, log n, sqrt n, n, n log^2 n, n^1.59, 2^n or exponential"});
  }

  bool at_end() { return accept("") && rest_.empty(); }

  bool accept(std::string_view word) {
    rest_.remove_prefix(std::min(rest_.find_first_not_of(" \t"), rest_.size()));
    if (!rest_.starts_with(word)) return false;
    rest_.remove_prefix(word.size());
    return true;
  }

  std::optional<double> number() {
    double value = 0;
    if (at_end() || std::isdigit(static_cast<unsigned char>(rest_[0])) == 0) return std::nullopt;
    const char* end =
        std::from_chars(rest_.begin(), rest_.end(), value, std::chars_format::fixed).ptr;
    rest_.remove_prefix(end - rest_.begin());
    return value;
  }

  double exponent() {
    const bool is_enclosed = accept("(");
    const std::optional<double> above = number();
    const std::optional<double> below = is_enclosed && accept("/") ? number() : 1.0;
    if (!above || !below || *below == 0 || (is_enclosed && !accept(")")))
      refuse("an exponent is a number, or a fraction in parentheses");
    return *above / *below;
  }

  Sum sum() {
    Sum all = product();
    while (accept("+")) std::ranges::copy(product(), std::back_inserter(all));
    return all;
  }

  Sum product() {
    constexpr std::size_t kMostProducts = 1000;
    Sum all = factor();
    while (!at_end() && rest_[0] != ')' && rest_[0] != '+') {
      const bool divides = accept("/");
      if (!divides) accept("*");
      const Sum next = raised(factor(), divides ? -1 : 1);
      if ((divides && next.size() > 1) || all.size() * next.size() > kMostProducts)
        refuse("it is too involved");
      Sum both;
      for (const Bound::Product& a : all) {
        for (const Bound::Product& b : next) both.push_back({times(a[0], b[0]), times(a[1], b[1])});
      }
      all = std::move(both);
    }
    return all;
  }

  Sum factor() {
    if (const std::optional<double> value = number()) return power_of(*value);
    if (accept("exponential")) return {{Growth{.base = INFINITY}, {}}};
    if (accept("constant")) return Sum(1);
    if (accept("linear")) return {{Growth{.power = 1}, {}}};
    const Sum base = accept("sqrt")                                  ? raised(atom(), 0.5)
                     : accept("log") || accept("lg") || accept("ln") ? logarithm()
                                                                     : atom();
    return accept("^") ? raised(base, exponent()) : base;
  }

  Sum power_of(double base) {
    if (!accept("^")) return Sum(1);
    Sum power(1);
    const bool of_m = accept("m");
    if (of_m || accept("n")) {
      power[0].at(of_m ? 1 : 0).base = base;
    } else {
      exponent();
    }
    return power;
  }

  Sum logarithm() {
    accept("_");
    number();  // a base makes no difference
    const double power = accept("^") ? exponent() : 1;
    if (accept("l")) refuse("no range of sizes can tell log log n from a constant");
    const bool is_enclosed = rest_.starts_with('(');
    Sum logs;
    for (const Bound::Product& product : atom()) {
      for (std::size_t k = 0; k < product.size(); ++k) {
        if (product.at(k).base != 1 || (product.at(k).power <= 0 && product.at(k).logs != 0))
          refuse("a logarithm is of a power of n or m");
        if (product.at(k).power > 0) logs.emplace_back().at(k).logs = power;
      }
    }
    if (!is_enclosed && accept("^")) refuse("write log^2 n for a power of the logarithm");
    return logs.empty() ? Sum(1) : logs;
  }

  Sum atom() {
    if (accept("n")) return {{Growth{.power = 1}, {}}};
    if (accept("m")) return {{Growth{}, {.power = 1}}};
    if (!accept("o")) accept("theta");
    if (!accept("("))
      refuse(at_end() ? "it ends too soon" : fmt::format("`{}` is not understood", rest_));
    Sum inner = sum();
    if (!accept(")")) refuse("a `)` is missing");
    return inner;
  }

  std::string given_, text_;
  std::string_view rest_;
};

}  // namespace

Growth Bound::along(bool n_moves, bool m_moves) const {
  Growth fastest;
  for (const auto& [of_n, of_m] : products)
    fastest = std::max(fastest, times(n_moves ? of_n : Growth{}, m_moves ? of_m : Growth{}));
  return fastest;
}

double Bound::at(double n, double m) const {
  double total = 0;
  for (auto [of_n, of_m] : products) {
    if (std::isinf(of_n.base)) of_n.base = 2;
    total += of_n.at(n) * of_m.at(m);
  }
  return total;
}

Bound parse_bound(const std::string& text) { return {text, BoundParser(text).whole()}; }

}  // namespace epi

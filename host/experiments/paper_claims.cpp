// The rows of the paper's table, each with a family of programs. Futhark's costs are those that the
// paper quotes from its documentation.
#include <fmt/format.h>

#include <algorithm>
#include <bit>

#include "host/experiments/paper_table.hpp"

namespace epi {

namespace {

using Parts = const std::vector<Cost>&;
using Count = std::int64_t;

/// An expression with the value `result`, whose work and span grow with `steps` and `width`.
std::string costly(int steps, int width, std::string_view result) {
  return fmt::format("(let _ = map (\\x -> loop y = x for i < {} do y + i, iota {}) in {})", steps,
                     width, result);
}

/// From free to deep to wide.
std::vector<std::string> operands(std::string_view result) {
  return {fmt::format("({})", result), costly(40, 1, result), costly(2, 300, result)};
}

template <class Make>
std::vector<Case> for_pairs(std::string_view first, std::string_view second, Make make) {
  std::vector<Case> cases;
  for (const std::string& a : operands(first)) {
    for (const std::string& b : operands(second)) cases.push_back(make(a, b));
  }
  return cases;
}

std::vector<Case> branches() {
  std::vector<Case> cases;
  for (const std::string& test : {std::string("0"), costly(5, 7, "0"), costly(9, 2, "1")}) {
    std::ranges::copy(for_pairs("1", "2",
                                [&](const auto& a, const auto& b) {
                                  return Case{fmt::format("if {} then {} else {}", test, a, b),
                                              {test, a, b}};
                                }),
                      std::back_inserter(cases));
  }
  return cases;
}

/// The paper's Wf(e1) covers both the making of the function and its body.
std::vector<Case> applications() {
  std::vector<Case> cases;
  for (const std::string& body : operands("1")) {
    std::ranges::copy(for_pairs("\\_ -> " + body, "2",
                                [&](const auto& f, const auto& x) {
                                  return Case{fmt::format("{} {}", f, x), {f, body, x}};
                                }),
                      std::back_inserter(cases));
  }
  return cases;
}

std::vector<Case> literals(std::string_view form) {
  return for_pairs("1", "2", [form](const auto& a, const auto& b) {
    const std::string c = costly(3, 3, "3");
    return Case{fmt::format(fmt::runtime(form), a, b, c), {a, b, c}};
  });
}

template <class Make>
std::vector<Case> for_sizes(Count largest, Make make) {
  std::vector<Case> cases;
  for (Count n = 0; n <= largest; n = std::max<Count>(1, 10 * n)) {
    for (const std::string& size : {std::to_string(n), costly(6, 4, std::to_string(n))}) {
      cases.push_back(make(size));
      cases.back().n = n;
    }
  }
  return cases;
}

std::vector<Case> reductions(Count largest) {
  std::vector<Case> cases;
  for (Count n = 0; n <= largest + largest / 10; n = std::max<Count>(1, 4 * n)) {
    cases.push_back({fmt::format("reduce ((+), 0, iota {})", n), {}, n});
  }
  return cases;
}

/// All indices of a write go to one cell, or each to its own.
std::vector<Case> routings(Count largest, std::string_view primitive, std::string_view form) {
  std::vector<Case> cases;
  for (Count n = 1; n <= largest; n *= 10) {
    for (const std::string indices : {"replicate ({}, 0)", "iota {}"}) {
      const std::string is = fmt::format(fmt::runtime(indices), n);
      const std::string operand = fmt::format(fmt::runtime(form), n, is);
      cases.push_back({fmt::format("{} {}", primitive, operand), {operand}, n});
    }
  }
  return cases;
}

Cost nothing(Parts /*parts*/, Count /*n*/) { return {}; }
Cost same(Parts parts, Count /*n*/) { return parts[0]; }

Cost side_by_side(Parts parts, Count /*n*/) {
  Cost total;
  for (const Cost& part : parts) total = {total.work + part.work, std::max(total.span, part.span)};
  return total;
}

Cost one_more(Parts parts, Count n) {
  const Cost operands = side_by_side(parts, n);
  return {1 + operands.work, 1 + operands.span};
}

}  // namespace

std::vector<Claim> paper_claims(Count largest_n) {
  const std::string element = "(7 * 7 + 1) ^ (7 >> 1)";
  return {
      {"variable",
       "0",
       "0",
       "1",
       "1",
       {{"let rec f x = x in f"}},
       nothing,
       "A closed program needs a binder; `let rec` is the one that costs nothing."},
      {"value", "0", "0", "1", "1", {{"42"}, {"-7"}, {"true"}}, nothing, ""},
      {"if", "1 + W1 + max(W2, W3)", "1 + S1 + max(S2, S3)", "the same", "the same", branches(),
       [](Parts p, Count) {
         return Cost{1 + p[0].work + std::max(p[1].work, p[2].work),
                     1 + p[0].span + std::max(p[1].span, p[2].span)};
       },
       "Only the branch that is taken costs anything, so the bound is met only when that is the "
       "dearer one."},
      {"function",
       "0",
       "0",
       "1",
       "1",
       {{"\\x -> x"}, {"\\x -> " + costly(40, 300, "x")}},
       nothing,
       ""},
      {"application", "1 + Wf(e1) + W2", "1 + Sf(e1) + S2", "the same", "the same", applications(),
       [](Parts p, Count) {
         return Cost{1 + p[0].work + p[1].work + p[2].work, 1 + p[0].span + p[1].span + p[2].span};
       },
       "The bound adds the spans of the function and its argument, which really overlap."},
      {"array", "ΣWi", "max Si", "ΣWi", "ΣSi", literals("[{}, {}, {}]"), side_by_side, ""},
      {"tuple", "ΣWi", "max Si", "ΣWi", "ΣSi", literals("({}, {}, {})"), side_by_side, ""},
      {"index", "1 + W1 + W2", "1 + max(S1, S2)", "not quoted", "not quoted",
       for_pairs(
           "[4, 5, 6]", "1",
           [](const auto& a, const auto& i) { return Case{fmt::format("{}[{}]", a, i), {a, i}}; }),
       one_more, ""},
      {"size", "W1", "S1", "not quoted", "not quoted",
       for_sizes(
           largest_n,
           [](const auto& n) { return Case{fmt::format("size (iota {})", n), {"iota " + n}}; }),
       same, ""},
      {"iota", "W1", "S1", "W1 + n", "S1 + 1",
       for_sizes(largest_n, [](const auto& n) { return Case{"iota " + n, {n}}; }), same,
       "Its work is free only because the paper does not count administrative reductions, which "
       "grow with n."},
      {"map", "Wa + n·Wf", "Sa + Sf", "the same", "the same",
       for_sizes(largest_n,
                 [&](const auto& n) {
                   return Case{fmt::format("map (\\x -> (x * x + 1) ^ (x >> 1), iota {})", n),
                               {"iota " + n, element}};
                 }),
       [](Parts p, Count n) { return Cost{p[0].work + n * p[1].work, p[0].span + p[1].span}; },
       "O(·) hides one step of work and of span: the map's own, after its slowest element."},
      {"reduce", "n", "log n", "n", "log n", reductions(largest_n),
       [](Parts, Count n) {
         return Cost{n, static_cast<Count>(std::bit_width(static_cast<std::uint64_t>(n)))};
       },
       "A claim of the paper's text. The prelude's reduce is measured, and its growth is compared.",
       true},
      {"slice (not the paper's)", "1 + ΣWi", "1 + max Si", "not quoted", "not quoted",
       for_pairs("[4, 5, 6]", "1",
                 [](const auto& a, const auto& i) {
                   return Case{fmt::format("{}[{}:3]", a, i), {a, i}};
                 }),
       one_more,
       "This row and those below are epi's own operations, with the bounds that epi states."},
      {"with (not the paper's)", "1 + ΣWi", "1 + max Si", "not quoted", "not quoted",
       for_pairs("[4, 5, 6]", "1",
                 [](const auto& a, const auto& i) {
                   return Case{fmt::format("{} with [{}] = 0", a, i), {a, i}};
                 }),
       one_more, ""},
      {"scatter (not the paper's)", "Wa + n + 1", "Sa + 2", "not quoted", "not quoted",
       routings(largest_n / 10, "scatter", "(iota {0}, {1}, iota {0})"),
       [](Parts p, Count n) { return Cost{p[0].work + n + 1, p[0].span + 2}; }, ""},
      {"reduce_by_index (not the paper's)", "Wa + n + n·Wf + 1", "Sa + 2 + c·Sf", "not quoted",
       "not quoted",
       routings(largest_n / 10, "reduce_by_index", "(iota {0}, (+), 0, {1}, iota {0})"),
       [](Parts p, Count n) { return Cost{p[0].work + 2 * n + 1, p[0].span + 2 + n}; },
       "c counts the indices of the fullest cell. The bound is met when one cell gets all n."},
  };
}

}  // namespace epi

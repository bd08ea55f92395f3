// Core BUTF: what is left of a program once its sugar is gone.
#pragma once

#include <deque>

#include "host/support/tokens.hpp"

namespace epi::butf {

/// Each binder has its own number.
using Variable = std::int32_t;
constexpr Variable kNoVariable = -1;

struct Pattern {
  std::string_view name;  // binds the whole value, unless empty
  Variable variable = kNoVariable;
  bool is_tuple = false;
  std::vector<const Pattern*> parts{};
  Site site{};
};

enum class Form : std::uint8_t {
  number,
  floating,
  variable,
  input,      // of `main`, by position
  lambda,     // patterns[0] -> operands[0]
  recursion,  // let rec patterns[k] = operands[k] in operands.back()
  apply,
  branch,
  operation,  // of two operands, or a function of one
  tuple,
  array,
  index,
  size,
  iota,
  map,
  slice,   // the array, the first index, and the end unless that is left out
  update,  // the array, the index, the value
  scatter,
  reduce_by_index,
};

struct Expression {
  Form form = Form::number;
  Site site{};
  std::vector<const Expression*> operands{};
  std::vector<const Pattern*> patterns{};
  Word number = 0;  // or the bits of a float, or the position of an input
  Operator op{};
  std::string_view name{};
  Variable variable = kNoVariable;
  int depth = 1;
};

/// Owns its nodes side by side, so that no destructor recurses.
struct Tree {
  std::deque<Expression> expressions;
  std::deque<Pattern> patterns;
  std::deque<Owner> owners;
  std::vector<std::string_view> variables;  // their names
  const Expression* root = nullptr;
  std::size_t input_count = 0;
};

enum class Main : std::uint8_t { required, optional };

/// A tree whose names are not resolved yet. It points into the source.
Tree parse(const Source& source, Main main = Main::required);

/// Parses, binds every name, and adds what the program uses of the prelude.
Tree check(const Source& source, const std::vector<std::string>& input_names = {});

}  // namespace epi::butf

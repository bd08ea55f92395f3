#include <algorithm>

#include "tests/support/random_programs.hpp"

namespace epi::tests {
namespace {

/// Enough types to keep a program from getting stuck. `mixed` is any value at all, and a `real`
/// is mostly a float.
struct Type {
  enum class Is : std::uint8_t { number, array, pair, function, mixed, real };
  Is is = Is::number;
  std::vector<Type> parts{};

  bool operator==(const Type&) const = default;
};

using Text = std::string;

/// Braces make the compiler draw the parts in order, so a seed means one program everywhere.
Text bracket(std::initializer_list<Text> parts) {
  Text text = "(";
  for (const Text& part : parts) text += part;
  return text + ")";
}

class ButfGenerator {
 public:
  ButfGenerator(std::uint64_t seed, ButfStyle style) : dice_(seed), style_(style) {}

  Text program() {
    const Type result = type(2);
    if (style_.lanes == 0) return expression(result, style_.depth);
    return bracket({"map (", lambda({}, result, style_.depth - 1), ", iota ",
                    std::to_string(style_.lanes), ")"});
  }

 private:
  using enum Type::Is;

  struct Machine {
    std::vector<Text> functions;
    Text fuel;
    std::vector<Text> numbers;
    Type result;
    int depth;
  };

  Type type(int depth) {
    if (style_.floats && dice_.one_in(depth == 0 ? 2 : 4)) return {real};
    if (style_.writes && depth > 0 && dice_.one_in(3)) return {array, {{}}};
    if (depth == 0 || dice_.one_in(3)) return {dice_.one_in(6) ? mixed : number};
    if (dice_.one_in(2)) return {array, {type(depth - 1)}};
    return {dice_.one_in(2) ? pair : function, {type(depth - 1), type(depth - 1)}};
  }

  Text fresh() { return "v" + std::to_string(++names_); }

  Text within(const std::vector<std::pair<Text, Type>>& names, const Type& result, int depth) {
    scope_.insert(scope_.end(), names.begin(), names.end());
    Text body = expression(result, depth);
    scope_.resize(scope_.size() - names.size());
    return body;
  }

  Text lambda(const Type& parameter, const Type& result, int depth) {
    const Text x = fresh();
    if (parameter.is != pair || dice_.one_in(4))
      return bracket({"\\", x, " -> ", within({{x, parameter}}, result, depth)});
    const Text y = fresh();
    return bracket({"\\(", x, ", ", y, ") -> ",
                    within({{x, parameter.parts[0]}, {y, parameter.parts[1]}}, result, depth)});
  }

  Text expression(const Type& wanted, int depth) {
    if (style_.faulty && dice_.one_in(60)) return constructed(type(1), 0);
    std::vector<Text> variables;
    for (const auto& [name, has] : scope_) {
      if (has == wanted || wanted.is == mixed) variables.push_back(name);
    }
    if (!variables.empty() && (depth <= 0 ? !dice_.one_in(5) : dice_.one_in(6)))
      return dice_.pick(variables);
    return depth <= 0 || dice_.one_in(2) ? constructed(wanted, depth - 1)
                                         : eliminated(wanted, depth - 1);
  }

  Text small(int depth) {
    return bracket({expression({}, depth), " % ", std::to_string(2 + dice_.below(4))});
  }

  Text constructed(const Type& wanted, int depth) {
    switch (wanted.is) {
      case number: return arithmetic(depth);
      case pair:
        return bracket(
            {expression(wanted.parts[0], depth), ", ", expression(wanted.parts[1], depth)});
      case array: return cells(wanted.parts[0], depth);
      case real: return floating(depth);
      case mixed: return constructed(type(1), depth);
      default: return lambda(wanted.parts[0], wanted.parts[1], depth);
    }
  }

  Text arithmetic(int depth) {
    if (depth < 0) {
      return dice_.pick<Text>({"0", "1", "2", "3", "5", "8", "(-1)", "(-7)", "64", "4294967297",
                               "9223372036854775807", "(-9223372036854775808)"});
    }
    if (style_.floats && dice_.one_in(5)) {
      const Text x = expression({real}, depth);
      if (dice_.one_in(3))
        return bracket({"(\\x -> if x < 1e9 && x > -1e9 then i64 x else 0) ", x});
      return bracket({x, dice_.pick<Text>({" < ", " <= ", " == ", " != ", " > ", " >= "}),
                      expression({real}, depth)});
    }
    if (dice_.one_in(8)) return bracket({"size ", expression({array, {type(1)}}, depth)});
    const Text left = expression({}, depth);
    const Text right = expression({}, depth);
    const bool guarded = !style_.faulty || !dice_.one_in(4);
    if (dice_.one_in(5)) {
      return bracket({left, dice_.pick<Text>({" / ", " % ", " // ", " %% "}),
                      guarded ? bracket({right, " | 1"}) : right});
    }
    if (dice_.one_in(6)) {
      return bracket({left, dice_.pick<Text>({" << ", " >> ", " ** "}),
                      guarded ? bracket({right, " & 71"}) : right});
    }
    return bracket({left,
                    dice_.pick<Text>({" + ", " - ", " * ", " & ", " ^ ", " | ", " < ",
                                      " <= ", " == ", " != ", " > ", " >= ", " && ", " || "}),
                    right});
  }

  /// Only the operations that give the same bits everywhere.
  Text floating(int depth) {
    if (depth < 0)
      return dice_.pick<Text>({"0.0", "(-0.0)", "0.1", "2.5", "(-7e-3)", "1e300", "3f64", "2"});
    if (dice_.one_in(6)) return expression({}, depth);
    if (dice_.one_in(4))
      return bracket(
          {dice_.pick<Text>({"sqrt ", "floor ", "ceil ", "f64 "}), expression({real}, depth)});
    const Text left = expression({real}, depth);
    const Text right = expression({real}, depth);
    if (dice_.one_in(4)) return bracket({left, " / f64 ", right});
    return bracket({left, dice_.pick<Text>({" + ", " - ", " * "}), right});
  }

  Text written(const Type& element, int depth) {
    const Type own{array, {element}};
    const Text xs = fresh();
    const Text items = fresh();
    const Text start = "let " + xs + " = " + expression(own, depth) + " in ";
    const auto inside = [&](const Type& wanted) { return within({{xs, own}}, wanted, depth); };
    const auto below = [&](const Text& bound) {
      return style_.faulty && dice_.one_in(8) ? small(0)
                                              : bracket({inside({}), " % (", bound, ")"});
    };
    const Text size = "size " + xs;
    const Text indices =
        "tabulate (size " + items + ", \\k -> (k * k + 1) % 5 - 1), " + items + ")";
    switch (dice_.below(6)) {
      case 0: return bracket({start, xs, "[", below(size + " + 1"), ":]"});
      case 1:
        return bracket({start, xs, "[", size, " / 3:", size, " - ", below(size + " / 2 + 1"), "]"});
      case 2:
        return bracket(
            {start, "let ", items, " = ", inside(own), " in scatter (", xs, ", ", indices});
      case 3:
        return bracket({start, "let ", items, " = ", inside(own), " in reduce_by_index (", xs, ", ",
                        inside({function, {{pair, {element, element}}, element}}), ", 0, ",
                        indices});
      default:
        return bracket({start, "if ", size, " then ", xs, " with [", below(size),
                        "] = ", inside(element), " else ", xs});
    }
  }

  Text cells(const Type& element, int depth) {
    if (style_.writes && depth >= 0 && dice_.one_in(2)) return written(element, depth);
    if (element.is == number && dice_.one_in(2)) return bracket({"iota ", small(depth)});
    if (depth >= 0 && !dice_.one_in(3)) {
      const Type source = type(1);
      return bracket({"map (", expression({function, {source, element}}, depth), ", ",
                      expression({array, {source}}, depth), ")"});
    }
    Text items;
    for (int count = dice_.below(4); count > 0; --count)
      items += expression(element, depth - 1) + ", ";
    return bracket({"[", items, "]"});
  }

  Text eliminated(const Type& wanted, int depth) {
    const Type other = type(2);
    switch (dice_.below(8)) {
      case 0:
      case 1:
        return bracket({"if ", dice_.one_in(6) ? expression({mixed}, depth) : small(depth),
                        " then ", expression(wanted, depth), " else ", expression(wanted, depth)});
      case 2:
        return bracket(
            {expression({function, {other, wanted}}, depth), " ", expression(other, depth)});
      case 3: return bracket({lambda(other, wanted, depth), " ", expression(other, depth)});
      case 4: return indexed(wanted, depth);
      case 5: return looped(wanted, depth);
      case 6: return machine(wanted, depth);
      default: return recursive(wanted, depth);
    }
  }

  Text indexed(const Type& wanted, int depth) {
    const Text xs = expression({array, {wanted}}, depth);
    if (style_.faulty && dice_.one_in(3)) return bracket({xs, "[", small(depth), "]"});
    const Text name = fresh();
    return bracket({"let ", name, " = ", xs, " in if size ", name, " then ", name, "[",
                    expression({}, depth), " % size ", name, "] else ", expression(wanted, 0)});
  }

  Text looped(const Type& wanted, int depth) {
    const Text state = fresh();
    const Text counter = fresh();
    return bracket({"loop ", state, " = ", expression(wanted, depth), " for ", counter, " < ",
                    small(depth), " do ", within({{state, wanted}, {counter, {}}}, wanted, depth)});
  }

  /// Two functions that hand their parameters round, and leave by many ways at different times.
  Text machine(const Type& wanted, int depth) {
    const Machine m{{fresh(), fresh()}, fresh(), {fresh(), fresh(), fresh()}, wanted, depth - 1};
    const Text start = bracket({small(depth), " * 2, ", expression({}, depth), ", 1, 2"});
    const std::size_t outer = scope_.size();
    for (const Text& name : m.numbers) scope_.emplace_back(name, Type{});
    const auto define = [&](const Text& name) {
      return name + bracket({m.fuel, ", ", m.numbers[0], ", ", m.numbers[1], ", ", m.numbers[2]}) +
             " = ";
    };
    const auto body = [&] {
      return bracket({"if ", m.fuel, " <= 0 then ", expression(wanted, 0), " else ", move(m, 2)});
    };
    Text text = bracket({"let rec ", define(m.functions[0]), body(), " and ",
                         define(m.functions[1]), body(), " in ", m.functions[0], start});
    scope_.resize(outer);
    return text;
  }

  Text move(const Machine& m, int branches) {
    if (branches > 0 && !dice_.one_in(3)) {
      return bracket({"if ", small(std::min(m.depth, 1)), " then ", move(m, branches - 1), " else ",
                      move(m, branches - 1)});
    }
    if (dice_.one_in(6)) return expression(m.result, m.depth);
    const auto argument = [&] {
      return dice_.one_in(2) ? dice_.pick(m.numbers) : expression({}, std::min(m.depth, 1));
    };
    const Text call = bracket({m.functions[dice_.one_in(4) ? 1 : 0], " (", m.fuel, " - 1, ",
                               argument(), ", ", argument(), ", ", argument(), ")"});
    return dice_.one_in(5) ? bracket({lambda(m.result, m.result, 0), " ", call}) : call;
  }

  Text recursive(const Type& wanted, int depth) {
    const Text f = fresh();
    const Text n = fresh();
    const Text a = fresh();
    const Text b = fresh();
    // Self-application passes the function along, where `let rec` names it.
    const Text self = dice_.one_in(3) ? f + " " + f : f;
    return bracket({self == f ? "let rec " : "let ",
                    self,
                    " ",
                    n,
                    " = if ",
                    n,
                    " <= 0 then ",
                    within({{n, {}}}, wanted, depth - 1),
                    " else let (",
                    a,
                    ", ",
                    b,
                    ") = (",
                    self,
                    " (",
                    n,
                    " - 1), ",
                    self,
                    " (",
                    n,
                    " - 3)) in ",
                    within({{n, {}}, {a, wanted}, {b, wanted}}, wanted, depth),
                    " in ",
                    self,
                    " ",
                    small(depth)});
  }

  Dice dice_;
  ButfStyle style_;
  std::vector<std::pair<Text, Type>> scope_;
  int names_ = 0;
};

}  // namespace

std::string random_butf(std::uint64_t seed, ButfStyle style) {
  return ButfGenerator(seed, style).program();
}

}  // namespace epi::tests

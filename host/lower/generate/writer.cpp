#include "host/lower/generate/writer.hpp"

#include <algorithm>
#include <array>

#include "host/lower/form/walk.hpp"

namespace epi::lower {

void Writer::add_line(const std::string& line) {
  if (line.starts_with('}')) --depth_;
  text.append(2 * static_cast<std::size_t>(depth_), ' ').append(line).push_back('\n');
  if (line.ends_with('{')) ++depth_;
}

std::string Writer::name(const Operand& operand) {
  if (operand.is == Operand::Is::given) {
    if (std::ranges::find(givens, operand.word) == givens.end()) givens.push_back(operand.word);
    return fmt::format("given{}", operand.word);
  }
  if (!operand.is_value()) {
    if (operand.word == kernels::kMinWord) return "kMinWord";
    return operand.word < 0 ? fmt::format("({}L)", operand.word) : fmt::format("{}L", operand.word);
  }
  const auto [entry, is_new] = names_.try_emplace(operand.word);
  if (is_new)
    entry->second = fmt::format("{}{}", operand.is_reference() ? 'p' : 'v', names_.size());
  return entry->second;
}

std::string Writer::following(const Operands& operands, std::string_view type) {
  std::string list;
  for (const Operand& operand : numbers_first(operands))
    list += fmt::format(", {}{}", type, name(operand));
  return list;
}

const char* name_of(Operator op) {
#define EPI_SPELLING(name) #name,
  static constexpr std::array kNames{EPI_OPERATORS(EPI_SPELLING) EPI_FUNCTIONS(EPI_SPELLING)};
#undef EPI_SPELLING
  return kNames.at(static_cast<std::size_t>(op));
}

std::string Writer::expression(const Compute& s) {
  using enum Operator;
  const char* function = name_of(s.op);
  const std::string a = name(s.left);
  const std::string b = name(s.right);
  if (s.on_floats) return fmt::format("apply_to_floats(Operator::{}, {}, {})", function, a, b);
  const Word constant = s.right.is_constant() ? s.right.word : -1;
  const bool is_count = constant >= 0 && constant < 64;

  if (s.op == add || s.op == subtract || s.op == multiply || (s.op == shift_left && is_count))
    return fmt::format("{}({}, {})", function, a, b);
  if ((s.op == divide || s.op == modulo) && constant > 0)
    return fmt::format("{}_by({}, {})", function, a, b);
  if ((s.op == quotient || s.op == remainder) && constant > 0)
    return fmt::format("{} {} {}", a, s.op == quotient ? '/' : '%', b);
  if (kernels::is_comparison(s.op) || s.op == bit_and || s.op == bit_or || s.op == bit_xor ||
      (s.op == shift_right && is_count)) {
    return fmt::format("{} {} {}", a, spelling_of(s.op), b);
  }
  return fmt::format("apply(Operator::{}, {}, {})", function, a, b);
}

void Writer::check(const Check& s) {
  if (form_.demands[s.demand].what == Demand::For::iota_fits)
    return line("lane.require({} <= kLongestRange);", name(s.value));
  if (s.bound.is_constant(kernels::kMinWord)) return line("lane.require({} >= 0);", name(s.value));
  line("lane.require(is_below({}, {}));", name(s.value), name(s.bound));
}

bool Writer::simple(const Statement& statement) {
  if (const auto* checked = std::get_if<Check>(&statement)) {
    check(*checked);
    return true;
  }
  if (const auto* store = std::get_if<Store>(&statement)) {
    line("lane.{}(words_of({})[1 + {}], {});", store->raises ? "raise" : "store",
         name(store->array), name(store->index), name(store->word));
    return true;
  }
  if (!only_computes(statement)) return false;
  const std::string value = std::visit(
      Overloaded{[&](const Compute& s) { return expression(s); },
                 [&](const Later& s) {
                   return fmt::format("greater({}, {})", name(s.left), name(s.right));
                 },
                 [&](const Select& s) {
                   if (s.condition.is_constant()) return name(s.condition.word != 0 ? s.yes : s.no);
                   return fmt::format("{} ? {} : {}", name(s.condition), name(s.yes), name(s.no));
                 },
                 [&](const Header& s) {
                   return fmt::format("{}({})", s.may_be_null ? "header_or_zero" : "*words_of",
                                      name(s.object));
                 },
                 [&](const Load& s) {
                   if (s.index.is_constant(0))
                     return fmt::format("words_of({})[{}]", name(s.object), s.offset);
                   return fmt::format("words_of({})[{} + {}]", name(s.object), s.offset,
                                      name(s.index));
                 },
                 [&](const Record& s) {
                   std::string call = "new_record(lane";
                   for (const Operand& word : s.words) call += ", " + name(word);
                   return call + ")";
                 },
                 [&](const BoxCell& s) {
                   return fmt::format("new_cell_tuple(lane, {}, {})", name(s.array), name(s.index));
                 },
                 [](const auto& /*owns*/) { return std::string("0L"); }},
      statement);
  each_result(statement, [&](const Operand& to) { line("const Word {} = {};", name(to), value); });
  return true;
}

std::string harmless(std::string_view title) {
  constexpr std::size_t kLongest = 94;
  constexpr std::string_view kPunctuation = " _:,()[]{}->";
  std::string text(title.substr(0, kLongest));
  std::ranges::replace_if(
      text,
      [&](char c) {
        const bool is_letter = (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
        return !is_letter && (c < '0' || c > '9') && kPunctuation.find(c) == std::string_view::npos;
      },
      '_');
  return text;
}

}  // namespace epi::lower

// What `epi compile --emit blocks` prints.
#include <fmt/format.h>

#include <array>
#include <map>

#include "host/calculus/printer.hpp"
#include "host/lower/blocks.hpp"
#include "host/lower/processes.hpp"

namespace epi::lower {

namespace {

using kernels::Instruction;
using kernels::Reg;

std::string describe(const kernels::Tally& tally) {
  return fmt::format("work {}, comm {}, broadcast {}, conditional {}", tally.work, tally.comm,
                     tally.broadcast, tally.conditional);
}

class InstructionPrinter {
 public:
  InstructionPrinter(const BlockProgram& program, const Source& source)
      : program_(program), lines_(source) {
    for (std::size_t k = 0; k < program.inputs.size(); ++k) {
      filled_[program.inputs[k].first] = fmt::format("input{}", k);
      filled_[program.inputs[k].second] = fmt::format("&input{}", k);
    }
    for (const auto& [val, value] : program.data) filled_[val] = "&literal";
  }

  [[nodiscard]] std::string operator()(const Instruction& in) const {
    const bool masked = in.mask != kOne && in.op != Op::choose;
    return operation(in) + (masked ? "  where " + reg(in.mask) : "");
  }

 private:
  [[nodiscard]] std::string reg(Reg r) const {
    if (r >= 0) return fmt::format("r{}", r - kernels::kFirstParameter);
    const auto filled = filled_.find(r);
    return filled != filled_.end() ? filled->second : std::to_string(program_.tables.constants[~r]);
  }

  [[nodiscard]] std::string list(const Instruction& in) const {
    std::vector<std::string> words;
    for (const Reg r : std::span(program_.tables.lists).subspan(in.list, in.list_size))
      words.push_back(reg(r));
    return fmt::format("({})", fmt::join(words, ", "));
  }

  [[nodiscard]] std::string operation(const Instruction& in) const {
    const std::string to = reg(in.to) + " = ";
    const std::string a = reg(in.a);
    const std::string b = reg(in.b);
    switch (in.op) {
      case Op::later: return to + fmt::format("max {}, {}", a, b);
      case Op::both: return to + fmt::format("{} && {}", a, b);
      case Op::unless: return to + fmt::format("{} && !{}", a, b);
      case Op::choose: return to + fmt::format("{} ? {} : {}", reg(in.mask), a, b);
      case Op::load: return to + fmt::format("load {}[{} + {}]", a, b, in.detail);
      case Op::record: return to + "record " + list(in);
      case Op::tuple_at: return to + fmt::format("tuple at {}[{}]", a, b);
      case Op::frame: return to + "frame " + list(in);
      case Op::release: return "release " + a;
      case Op::new_array: return to + "new_array " + a;
      case Op::check:
        return fmt::format("check {} < {} for line {}", a, b,
                           lines_.line(program_.demands[in.detail].site));
      case Op::enter:
        return fmt::format("enter {} instructions: {}", in.to,
                           describe(program_.tables.tallies[in.detail]));
      case Op::count:
        return fmt::format("count {} times: {}", a, describe(program_.tables.tallies[in.detail]));
      case Op::step: return "step in round " + a;
      case Op::go: return fmt::format("go block {} {}", in.detail, list(in));
      case Op::call: return fmt::format("call block {} {}", a, list(in));
      case Op::loop: return "loop " + list(in);
      case Op::reply: return fmt::format("reply to {} slot {} {}", a, b, list(in));
      case Op::finish: return "finish " + a;
      case Op::end: return "end";
      default: return to + fmt::format("{} {} {}", a, spelling_of(static_cast<Operator>(in.op)), b);
    }
  }

  const BlockProgram& program_;
  LineIndex lines_;
  std::map<Reg, std::string> filled_;
};

std::string list_channels(const calculus::Module& module, const FlowProgram& flow) {
  std::map<std::string_view, std::map<std::string_view, int>> counts;
  for (Name name = 0; name < std::ssize(flow.held_as); ++name) {
    if (!flow.held_as[name].empty()) ++counts[flow.held_as[name]][module.spelling(name)];
  }
  std::string text = "channels\n";
  for (const auto& [form, spellings] : counts) {
    std::vector<std::string> names;
    for (const auto& [spelling, count] : spellings) {
      names.push_back(count == 1 ? std::string(spelling)
                                 : fmt::format("{} ({} of them)", spelling, count));
    }
    text += fmt::format("  {}: {}\n", form, fmt::join(names, ", "));
  }
  return text;
}

}  // namespace

std::string list_blocks(const BlockProgram& program, const calculus::Module& module,
                        const FlowProgram& flow, const Source& source) {
  std::string text = list_channels(module, flow);
  const InstructionPrinter print(program, source);
  for (std::size_t number = 0; number < program.titles.size(); ++number) {
    if (program.titles[number].empty()) continue;
    const kernels::Block& block = program.tables.blocks[number];
    text += fmt::format("\nblock {}: {}; rows of {} and {}\n", number, program.titles[number],
                        counted(block.numbers, "number"), counted(block.references, "reference"));
    if (block.tally != kernels::Tally{}) text += fmt::format("  count {}\n", describe(block.tally));
    for (const Instruction& in :
         std::span(program.tables.instructions).subspan(block.first, block.size)) {
      text += fmt::format("  {}\n", print(in));
    }
  }
  return text;
}

std::string list_processes(const ProcessProgram& program, const calculus::Module& module,
                           const Source& source, const Obstacle& obstacle) {
  const LineIndex lines(source);
  std::string text = fmt::format(
      "channels\n  channel table: all, because {}{}\n", obstacle.reason,
      obstacle.site.end > 0 ? fmt::format(" (line {})", lines.line(obstacle.site)) : "");
  const calculus::Speller speller = [&](Name name) { return std::string(module.spelling(name)); };
  const auto title = [&](std::int32_t index) {
    const kernels::Prefix& prefix = program.tables.prefixes[index];
    const calculus::Process origin = program.origins[index];
    if (origin == nullptr) return std::string(index == 0 ? "the program" : "a built-in receiver");
    return fmt::format(
        "{}{}{}, line {}", prefix.replicated ? "replicated " : "", prefix.marked ? "marked " : "",
        prefix.delays_test ? "conditional"
                           : fmt::format("{} on {}", calculus::spelling_of(prefix.action),
                                         calculus::print_channel(origin->channel, speller)),
        lines.line(origin->site));
  };
  for (std::int32_t index = 0; index < std::ssize(program.tables.prefixes); ++index) {
    text += fmt::format("\nblock {}: {}\n", index, title(index));
    const std::int32_t first = program.tables.prefixes[index].continuation;
    for (const kernels::Statement& statement :
         std::span(program.tables.statements).subspan(first)) {
      using enum kernels::Command;
      if (statement.command == end) break;
      constexpr std::array kCommands{"new names", "bind a count", "leave scope", "offer block",
                                     "test",      "jump",         "output"};
      text += fmt::format("  {}", kCommands.at(static_cast<std::size_t>(statement.command)));
      if (statement.command == names || statement.command == offer)
        text += fmt::format(" {}", statement.a);
      if (statement.command == test)
        text += fmt::format(" {}, else jump", spelling_of(statement.relation));
      if (statement.command == test || statement.command == jump)
        text += fmt::format(" to {}", statement.target - first);
      text += '\n';
    }
  }
  return text;
}

}  // namespace epi::lower

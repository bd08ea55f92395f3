// What `epi compile --emit blocks` prints for the channel table.
#include <fmt/format.h>

#include <array>

#include "host/calculus/printer.hpp"
#include "host/lower/table/processes.hpp"

namespace epi::lower {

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

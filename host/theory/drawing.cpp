#include "host/theory/drawing.hpp"

#include <fmt/format.h>

#include <set>

#include "host/theory/spelling.hpp"

namespace epi::theory {

namespace {

/// No text of Eπ has a quote or a backslash.
std::string caption_of(std::vector<std::string> lines) {
  constexpr std::size_t kMostLines = 8;
  constexpr std::size_t kMostColumns = 60;
  if (lines.size() > kMostLines) {
    lines[kMostLines - 1] = fmt::format("and {} more", lines.size() - kMostLines + 1);
    lines.resize(kMostLines);
  }
  std::string caption;
  for (const std::string& line : lines) {
    const std::string shown = fmt::format("{:.{}}", line, kMostColumns);
    caption += shown + (shown.size() < line.size() ? "...\\l" : "\\l");
  }
  return lines.empty() ? "0" : caption;
}

void draw_edges(Space& space, Index from, const State& state, std::string& dot) {
  std::set<Edge> left(space.graph().edges(from).begin(), space.graph().edges(from).end());
  if (left.empty()) return;
  Reductions reductions;
  Effect effect{.trace = &reductions};
  space.scheduler().for_each_step(state, Scheduler::Steps::enough_first, [&](Step step) {
    reductions.clear();
    space.scheduler().take(state, step, effect);
    const Edge edge = space.find_edge(step, effect);
    if (left.erase(edge) == 0) return true;
    std::vector<std::string> lines;
    for (const calculus::Reduction& reduction : reductions)
      lines.push_back((reduction.important ? "* " : "") + reduction.text);
    if (effect.fault) lines.push_back(effect.fault->message);
    dot += fmt::format("  {} -> {} [label=\"{}\"{}];\n", from, edge.target, caption_of(lines),
                       step[0].important ? ", style=bold" : "");
    return !left.empty();
  });
}

}  // namespace

std::string dot_of(Space& space) {
  Machine& machine = space.scheduler().machine();
  std::string dot =
      "digraph states {\n  node [shape=box, fontname=monospace];\n  edge [fontname=monospace];\n";
  State state;
  for (Index k = 0; k < space.graph().size(); ++k) {
    machine.meter().tick();
    if (space.is_fault(k)) {
      dot += fmt::format("  {} [label=\"fault\", peripheries=2];\n", k);
      continue;
    }
    machine.load(space.graph().bytes(k), state);
    dot += fmt::format("  {} [label=\"{}\"{}{}];\n", k, caption_of(lines_of(machine, state)),
                       space.is_final(k) ? ", peripheries=2" : "", k == 0 ? ", style=rounded" : "");
    draw_edges(space, k, state, dot);
  }
  return dot + "}\n";
}

}  // namespace epi::theory

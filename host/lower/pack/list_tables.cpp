#include <fmt/format.h>

#include "host/lower/form/inspect.hpp"
#include "host/lower/pack/pack.hpp"
#include "kernels/blocks/format.hpp"

namespace epi::lower {

namespace {

class InstructionPrinter {
 public:
  using Instruction = kernels::Instruction;
  using Op = kernels::Op;
  using Reg = kernels::Reg;

  InstructionPrinter(const device::BlockTables& tables, std::size_t givens)
      : tables_(tables), givens_(static_cast<Word>(givens)) {}

  [[nodiscard]] std::string operator()(const Instruction& in) const {
    const bool masked = in.mask != kernels::kOne && in.op != Op::choose;
    return operation(in) + (masked ? "  where " + reg(in.mask) : "");
  }

 private:
  [[nodiscard]] std::string reg(Reg r) const {
    if (r >= 0) return fmt::format("r{}", r - kernels::kFirstParameter);
    const Word given = ~r - tables_.first_given;
    return given >= 0 && given < givens_ ? fmt::format("given{}", given)
                                         : std::to_string(tables_.constants[~r]);
  }

  [[nodiscard]] std::string list(const Instruction& in, int first = 0) const {
    std::vector<std::string> words;
    for (const Reg r : std::span(tables_.lists).subspan(in.list + first, in.list_size - first))
      words.push_back(reg(r));
    return fmt::format("({})", fmt::join(words, ", "));
  }

  [[nodiscard]] std::string operation(const Instruction& in) const {
    const std::string to = reg(in.to) + " = ";
    const std::string a = reg(in.a);
    const std::string b = reg(in.b);
    switch (in.op) {
      case Op::later: return to + fmt::format("max {}, {}", a, b);
      case Op::floating:
        return to + fmt::format("{} {}. {}", a,
                                spelling_of(static_cast<Operator>(in.with.operation)), b);
      case Op::store: return fmt::format("set {}[{} + 1] to {}", a, b, list(in));
      case Op::raise: return fmt::format("raise {}[{} + 1] to {}", a, b, list(in));
      case Op::both: return to + fmt::format("{} && {}", a, b);
      case Op::unless: return to + fmt::format("{} && !{}", a, b);
      case Op::choose: return to + fmt::format("{} ? {} : {}", reg(in.mask), a, b);
      case Op::load: return to + fmt::format("load {}[{} + {}]", a, b, in.with.offset);
      case Op::record: return to + "record " + list(in, 1);
      case Op::box_cell: return to + fmt::format("tuple at {}[{}]", a, b);
      case Op::frame: return to + "frame " + list(in, kernels::kWordsOf<kernels::Frame>);
      case Op::release: return "release " + a;
      case Op::new_array: return to + "new_array " + a;
      case Op::check: return fmt::format("check {} < {}", a, b);
      case Op::enter:
        return fmt::format("enter {} instructions: {}", in.skipped,
                           describe_tally(tables_.tallies[in.with.tally]));
      case Op::count:
        return fmt::format("count {} times: {}", a, describe_tally(tables_.tallies[in.with.tally]));
      case Op::step: return "step in round " + a;
      case Op::go: return fmt::format("go block {} {}", in.with.block, list(in));
      case Op::call: return fmt::format("call block {} {}", a, list(in));
      case Op::loop: return "loop " + list(in);
      case Op::reply: return fmt::format("reply to {} slot {} {}", a, b, list(in));
      case Op::finish: return "finish " + a;
      case Op::end: return "end";
      default: return to + fmt::format("{} {} {}", a, spelling_of(static_cast<Operator>(in.op)), b);
    }
  }

  const device::BlockTables& tables_;
  Word givens_;
};

}  // namespace

std::string list_tables(const device::BlockTables& tables, std::size_t givens) {
  std::string text;
  const InstructionPrinter print(tables, givens);
  for (std::size_t number = 0; number < tables.blocks.size(); ++number) {
    const kernels::Block& block = tables.blocks[number];
    text += fmt::format("\nblock {}: rows of {} and {}\n", number, counted(block.numbers, "number"),
                        counted(block.references, "reference"));
    if (block.tally != Tally{}) text += fmt::format("  count {}\n", describe_tally(block.tally));
    for (const auto& in : std::span(tables.instructions).subspan(block.first, block.size))
      text += fmt::format("  {}\n", print(in));
  }
  return text;
}

}  // namespace epi::lower

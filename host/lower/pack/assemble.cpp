#include <algorithm>

#include "host/lower/pack/passes.hpp"
#include "host/support/size_of.hpp"

namespace epi::lower {

namespace {

using namespace kernels;

bool queues_row(Op op) { return op == Op::go || op == Op::call || op == Op::loop; }

/// A register is reused as soon as its value is dead, which keeps a tile in the first-level cache.
class Registers {
 public:
  Registers(const std::vector<Val>& parameters, const std::vector<Operation>& body,
            const std::vector<Val>& loop)
      : parameters_(parameters),
        next_(kFirstParameter),
        pinned_below_(kFirstParameter + static_cast<Reg>(loop.size())) {
    for (std::size_t k = 0; k < body.size(); ++k)
      for_each_operand(body[k], [&](Val val) { last_read_[val] = k; });
    for (const Val parameter : parameters) of_[parameter] = next_++;
    for (std::size_t k = 0; k < loop.size(); ++k) next_round_.try_emplace(loop[k], k);
  }

  [[nodiscard]] Reg count() const { return next_; }
  [[nodiscard]] Reg of(Val val) const { return val < 0 ? val : of_.at(val); }

  void release_operands(const Operation& operation, std::size_t position) {
    for_each_operand(operation, [&](Val val) {
      const auto last = last_read_.find(val);
      if (last == last_read_.end() || last->second != position) return;
      last_read_.erase(last);
      if (of(val) >= pinned_below_) free_.push_back(of(val));
    });
  }

  Reg assign(Val val) {
    // A loop's next value goes straight into its parameter, if nothing reads the old one any more.
    if (const auto place = next_round_.find(val);
        place != next_round_.end() && !last_read_.contains(parameters_[place->second])) {
      return of_[val] = kFirstParameter + static_cast<Reg>(place->second);
    }
    if (free_.empty()) return of_[val] = next_++;
    const Reg reg = free_.back();
    free_.pop_back();
    return of_[val] = reg;
  }

 private:
  const std::vector<Val>& parameters_;
  std::unordered_map<Val, Reg> of_;
  std::unordered_map<Val, std::size_t> last_read_, next_round_;
  std::vector<Reg> free_;
  Reg next_;
  Reg pinned_below_;
};

std::int32_t pool_for(Word words, std::vector<Word>& sizes) {
  const auto pool = static_cast<std::int32_t>(std::ranges::find(sizes, words) - sizes.begin());
  if (pool == size_of(sizes)) sizes.push_back(words);
  return pool;
}

std::int32_t cost_of(const Instruction& in) {
  if (in.op == Op::power) return 64;
  if (in.op == Op::floating)
    return is_transcendental(static_cast<Operator>(in.with.operation)) ? 64 : 2;
  return is_division(static_cast<Operator>(in.op)) ? 8 : 1 + in.list_size / 2;
}

void append_moves(Instruction& exit, std::vector<Reg>& lists) {
  for (const Move move : moves_into_parameters({lists.begin() + exit.list, lists.end()})) {
    lists.insert(lists.end(), {move.to, move.from});
    ++exit.moves;
  }
}

/// For the row that resumes a frame whose replies a worker kept back.
void add_needs_of_kept_replies(Block& block) {
  ++block.entries;
  block.words += 2 * (kWordsOf<Rows> + 2);
}

/// Rows are allocated in powers of two, hence the doubling.
void add_needs(Block& block, const Instruction& in) {
  const auto rows = [&](Word columns, bool many_targets) {
    (many_targets ? block.entries_per_lane : block.entries) += 1;
    (many_targets ? block.words_per_lane : block.words) += 2 * kWordsOf<Rows>;
    block.words_per_lane += 2 * columns;
  };
  if (in.op == Op::record || in.op == Op::frame) block.words_per_lane += in.list_size;
  if (in.op == Op::box_cell) block.words_per_lane += in.with.words;
  if (!is_exit(in.op)) block.allocates = block.words_per_lane > 0;
  if (in.op == Op::new_array) {
    rows(block.columns(), false);  // put back for the ration
    rows(block.columns(), false);  // and for lack of room
  }
  if (in.op == Op::reply) {
    rows(2, true);
    add_needs_of_kept_replies(block);
  }
  if (queues_row(in.op)) rows(in.list_size, in.op == Op::call);
}

}  // namespace

Block assemble(const Draft& draft, const DraftBlock& drafted, device::BlockTables& tables) {
  const std::vector<Operation>& body = drafted.body;
  const bool loops = !body.empty() && body.back().op == Op::loop;
  Registers registers(drafted.parameters, body, loops ? body.back().list : std::vector<Val>{});

  Block block{};
  block.first = size_of(tables.instructions);
  for (const Val parameter : drafted.parameters)
    ++(draft.values[parameter].is_reference ? block.references : block.numbers);
  block.spreads = drafted.spreads;
  block.steps = drafted.steps;
  block.tally = draft.regions[drafted.whole_region].tally;
  block.cost = 1;
  add_needs_of_kept_replies(block);  // those of an earlier block, should this one be the last

  std::vector<std::int32_t> open;  // `enter`s whose skip is not known yet
  for (std::size_t position = 0; position < body.size(); ++position) {
    const Operation& operation = body[position];
    if (operation.op == Op::end) {
      tables.instructions[open.back()].skipped = size_of(tables.instructions) - open.back() - 1;
      open.pop_back();
      continue;
    }
    Instruction in{.op = operation.op,
                   .a = registers.of(operation.a),
                   .b = registers.of(operation.b),
                   .mask = registers.of(operation.mask),
                   .with = operation.with,
                   .list = size_of(tables.lists),
                   .list_size = size_of(operation.list)};
    for (const Val val : operation.list) tables.lists.push_back(registers.of(val));
    if (queues_row(in.op)) append_moves(in, tables.lists);
    registers.release_operands(operation, position);
    if (operation.to != kNoVal) in.to = registers.assign(operation.to);
    if (in.op == Op::enter) open.push_back(size_of(tables.instructions));
    if (operation.region >= 0) {
      in.with.tally = size_of(tables.tallies);
      tables.tallies.push_back(draft.regions[operation.region].tally);
    }
    if (operation.frame_words > 0)
      in.with.pool = pool_for(operation.frame_words, tables.frame_sizes);
    if (in.op == Op::new_array && references_per_cell(draft.constants.words[~in.b]) > 0)
      tables.makes_arrays_of_references = true;
    add_needs(block, in);
    block.cost += cost_of(in);
    tables.instructions.push_back(in);
  }
  tables.instructions.push_back({.op = Op::end, .a = kZero, .b = kZero, .mask = kOne});
  block.size = size_of(tables.instructions) - block.first;
  block.registers = registers.count();
  tables.register_count = std::max<Word>(tables.register_count, registers.count());
  return block;
}

}  // namespace epi::lower

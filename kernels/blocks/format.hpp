// The block format: what lowering hands to the kernels when a term can be flattened.
//
// A block is straight-line code for a tile of lanes. Branches are masks: a lane takes part in an
// instruction if the mask register is non-zero for it. A process that waits at a block is a row
// holding the block's parameters. The first parameter is its clock: the last round it has used.
#pragma once

#include "kernels/blocks/rows.hpp"
#include "kernels/figures.hpp"
#include "kernels/floats.hpp"
#include "kernels/heap_cursor.hpp"

namespace epi::kernels {

/// A register, or with a negative number r the constant `constants[~r]`.
using Reg = std::int32_t;

constexpr Reg kZero = ~0;
constexpr Reg kOne = ~1;

// Registers that the interpreter keeps for itself.
constexpr Reg kAlive = 0;
constexpr Reg kLiveMask = 1;
constexpr Reg kRest = 2;
constexpr Reg kPart = 3;
constexpr Reg kJoined = 4;
constexpr Reg kJoinedClock = 5;
constexpr Reg kJoinedBlock = 6;
constexpr Reg kFirstParameter = 7;
constexpr Reg kIndex = kFirstParameter + 1;  // in a block that spreads

enum class Op : std::uint8_t {
  // clang-format off
  EPI_OPERATORS(EPI_ENUMERATOR)  // to = a op b
  // clang-format on
  later,      // to = max(a, b)
  floating,   // to = a `operation` b, on floats
  both,       // to = a && b
  unless,     // to = a && !b
  choose,     // to = mask ? a : b
  load,       // to = word b + `offset` of object a
  store,      // word b + 1 of array a = the listed word
  raise,      // the same, unless it is greater; other lanes may do so too
  record,     // to = an immutable object made of the listed words
  box_cell,   // to = a tuple of at most `words` words from cell b of a, which is stored by column
  frame,      // to = a frame of the listed words, from `pool`
  release,    // returns frame a to `pool`
  new_array,  // to = an unfilled array of a cells, of layout b and the listed recipe. Comes first
  check,      // faults on `demand` unless a < b, unsigned. List: clock, delay, two words to report
  enter,      // counts `tally` for each lane; with no lane, skips `skipped` instructions
  count,      // counts `tally`, a times for each lane
  step,       // profiles an important step of `site` in round a
  // Exits, which come last. After the list of the first three stand `moves` pairs of registers: the
  // copies that turn the listed words into parameters, if the lanes stay in their tile.
  go,      // queues the listed words as a row of `block`
  call,    // the same for block a
  loop,    // the same for this `block`; most of the lanes are enough to stay
  reply,   // stores into slot b of frame a. List: clock, trail, so many `numbers`, references
  finish,  // a is the program's Answer
  end,
};

EPI_INLINE constexpr bool is_operator(Op op) { return op < Op::later; }
EPI_INLINE constexpr bool is_exit(Op op) { return op >= Op::go && op < Op::end; }

/// The one constant that an instruction may have besides its registers. Op says which.
union Immediate {
  std::int32_t offset, words, pool, demand, tally, site, block, numbers, operation;
};

struct Instruction {
  Op op;
  Reg to;
  Reg a, b;
  Reg mask;
  Immediate with;
  std::int32_t list;  // into `lists`
  std::int32_t list_size;
  std::int32_t skipped;
  std::int32_t moves;
};

struct Block {
  std::int32_t first;  // instruction
  std::int32_t size;
  std::int32_t registers;
  std::int32_t cost;     // in simple instructions
  std::int32_t numbers;  // parameters; those that are references come last
  std::int32_t references;
  /// A row stands for as many lanes as its second parameter says, and gives each its index there.
  bool spreads;
  bool allocates;  // before its exits
  /// New rows that stand for this many lanes are left to generated code.
  Word diverts_from = kMaxWord;
  Tally tally;  // of each lane, besides that of its branches
  // The most that one run of a tile needs.
  Word words;
  Word words_per_lane;
  Word entries;
  Word entries_per_lane;
  Word steps;

  EPI_INLINE int columns() const { return numbers + references; }
  EPI_INLINE Word words_for(Word lanes) const { return words + words_per_lane * lanes; }
  EPI_INLINE Word fuel_for(Word lanes) const { return cost * (1 + lanes / 128); }
};

struct BlockCode {
  const Block* blocks;
  const Instruction* instructions;
  const Reg* lists;
  const Word* constants;
  const Tally* tallies;
  Word constant_count;
  Word register_count;
  Word frame_sizes;
};

struct Answer {
  static constexpr Word kHeader = record_header(Kind::record, 2, 2);
  Word header;
  Word clock;
  Word number;
  Word reference;
  Word trail;
};

}  // namespace epi::kernels

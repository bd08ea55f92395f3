// The block format: what lowering hands to the kernels when a term can be flattened.
//
// A block is straight-line code for a tile of lanes. Branches are masks: a lane takes part in an
// instruction if the mask register is non-zero for it. A process that waits at a block is a row
// holding the block's parameters. The first parameter is its clock: the last round it has used.
#pragma once

#include "kernels/figures.hpp"
#include "kernels/object.hpp"
#include "kernels/operators.hpp"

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

enum class Op : std::uint8_t {
  // clang-format off
  EPI_OPERATORS(EPI_ENUMERATOR)  // to = a op b
  // clang-format on
  later,      // to = max(a, b)
  both,       // to = a && b
  unless,     // to = a && !b
  choose,     // to = mask ? a : b
  copy,       // to = a
  load,       // to = word b + detail of object a
  record,     // to = an immutable object made of the listed words
  frame,      // to = a frame of the listed words, from pool `detail`
  release,    // returns frame a to pool `detail`
  new_array,  // to = an unfilled array of a cells, of Kind `detail`; only first in a block
  check,      // faults unless a < b, unsigned. List: clock, its offset, two values to report
  enter,      // counts tallies[detail] per lane; with no lane, skips `to` instructions
  count,      // counts tallies[detail], a times per lane
  step,       // profiles an important step of site `detail` in round a
  go,         // queues the listed words as a row of block `detail`
  call,       // the same for block a
  loop,       // the same for this block, staying in the tile while that pays
  reply,      // stores into slot b of frame a. List: clock, trail, `detail` numbers, references
  finish,     // a is the program's Answer
  end,
};

struct Instruction {
  Op op;
  Reg to;
  Reg a, b;
  Reg mask;
  std::int32_t detail;
  std::int32_t list;  // into `lists`
  std::int32_t list_size;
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
  // The most that one run of a tile needs.
  Word words;
  Word words_per_lane;
  Word entries;
  Word entries_per_lane;
  Word steps;

  EPI_INLINE Word words_for(Word lanes) const { return words + words_per_lane * lanes; }
  EPI_INLINE Word fuel_for(Word lanes) const { return cost * (1 + lanes / 128); }
};

struct BlockCode {
  const Block* blocks;
  const Instruction* instructions;
  const Reg* lists;
  const Word* constants;
  const Tally* tallies;
  Word block_count;
  Word constant_count;
  Word register_count;
  Word frame_sizes;
};

/// The start of a reply channel's frame. Slots and saved values follow. A map's frame has its
/// result as first reference, and slots are cells of that. In a profiled run the last is a Trail.
struct Frame {
  static constexpr int kBlockBits = 24;
  Word header;
  Word pending;  // replies still to come
  Word clock;    // of the latest reply
  Word route;    // the block that resumes, below the distance from a number slot to its reference

  EPI_INLINE Word block() const { return route & ((Word{1} << kBlockBits) - 1); }
  EPI_INLINE Word gap() const { return route >> kBlockBits; }

  EPI_INLINE Word* slots() {
    Word* self = &header;
    return kind_of(header) == Kind::map_frame ? at(self[1 + numbers_in(header)]) : self;
  }

  EPI_INLINE Word& trail() { return (&header)[words_in(header) - 1]; }
};

struct Answer {
  static constexpr Word kHeader = record_header(Kind::record, 2, 2);
  Word header;
  Word clock;
  Word number;
  Word reference;
  Word trail;
};

/// Rows of one block, followed by their columns.
struct Rows {
  Word header;
  Word block;
  Word count;
  Word clock;  // the earliest

  EPI_INLINE Word* column(Word index) { return &header + kWordsOf<Rows> + index * count; }
};

/// The lanes from..to-1 of some rows.
struct Entry {
  Word rows;
  Word from, to;
  Word next;  // in a worker's queue
};

}  // namespace epi::kernels

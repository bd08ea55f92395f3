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
constexpr Reg kIndex = kFirstParameter + 1;  // in a block that spreads

enum class Op : std::uint8_t {
  // clang-format off
  EPI_OPERATORS(EPI_ENUMERATOR)  // to = a op b
  // clang-format on
  later,      // to = max(a, b)
  both,       // to = a && b
  unless,     // to = a && !b
  choose,     // to = mask ? a : b
  load,       // to = word b + detail of object a
  record,     // to = an immutable object made of the listed words
  tuple_at,   // to = a tuple made of cell b of a, an array that is stored by column
  frame,      // to = a frame of the listed words, from pool `detail`
  release,    // returns frame a to pool `detail`
  new_array,  // to = an unfilled array of a cells, of Kind `detail`; only first in a block
  check,      // faults unless a < b, unsigned. List: clock, its offset, two values to report
  enter,      // counts tallies[detail] per lane; with no lane, skips `to` instructions
  count,      // counts tallies[detail], a times per lane
  step,       // profiles an important step of site `detail` in round a
  // Exits, which come last. After the list of the first three stand `to` pairs of registers: the
  // copies that turn the listed words into parameters, if the lanes stay in their tile.
  go,      // queues the listed words as a row of block `detail`
  call,    // the same for block a
  loop,    // the same for this block; most of the lanes are enough to stay
  reply,   // stores into slot b of frame a. List: clock, trail, `detail` numbers, references
  finish,  // a is the program's Answer
  end,
};

EPI_INLINE constexpr bool is_operator(Op op) { return op < Op::later; }
EPI_INLINE constexpr bool is_exit(Op op) { return op >= Op::go && op < Op::end; }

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
  bool allocates;  // before its exits
  Tally tally;     // of each lane, besides that of its branches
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

/// The start of a reply channel's frame. Slots and saved values follow. A map's frame has its
/// result as first reference, and slots are cells of that. In a profiled run the last is a Trail.
struct Frame {
  static constexpr int kBlockBits = 24;
  Word header;
  Word pending;  // replies still to come
  Word clock;    // of the latest reply
  Word route;    // the block that resumes, below the distance between two rows of slots

  EPI_INLINE Word block() const { return route & ((Word{1} << kBlockBits) - 1); }
  EPI_INLINE Word gap() const { return route >> kBlockBits; }

  /// The slots for word k of a reply, whose references follow its numbers.
  EPI_INLINE Word* slots_for_word(int k, int numbers) {
    Word* self = &header;
    if (kind_of(header) == Kind::map_frame) return at(self[1 + numbers_in(header)]) + 1 + k * gap();
    return self + 1 + (k < numbers ? k : k - numbers + gap());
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
  static constexpr Bits kAllLevel = ~Bits{0};
  Word header;
  Word block;
  Word count;
  Word clock;  // the earliest
  Bits level;  // the columns that are known to hold one value

  EPI_INLINE static Bits bit_of(int column) { return column < 64 ? Bits{1} << column : 0; }
  EPI_INLINE Word* column(Word index) { return &header + kWordsOf<Rows> + index * count; }

  // Rows that spread are numbered by lane, and hold where each ends in place of its length.
  EPI_INLINE Word end_of(Word row) { return column(1)[row]; }
  EPI_INLINE Word start_of(Word row) { return row > 0 ? end_of(row - 1) : 0; }
  EPI_INLINE Word row_at(Word lane) { return segment_of(column(1), count, lane); }
};

/// The lanes from..to-1 of some rows.
struct Entry {
  Word rows;
  Word from, to;
  Word next;  // in a worker's queue
};

}  // namespace epi::kernels

// The lanes interface on top of a thread block: CUDA's, or a stand-in for it.
//
// `Group` offers thread(), threads(), block(), blocks(), barrier(), mailbox() (shared words),
// claim(counter), and count, sum, least and scan, each of which is also a barrier.
#pragma once

#include <cstring>
#include <type_traits>

#include "kernels/blocks/scalar_tile.hpp"
#include "kernels/blocks/simt_tile.hpp"

namespace epi::kernels {

constexpr int kMailboxWords = 5;

template <class Group>
class SimtLanes : public Group {
 public:
  static constexpr int kAppendBatch = 1;
  /// A chunk for each of so many threads would waste the heap.
  static constexpr Word kThreadChunkWords = 0;

  using Group::Group;

  EPI_INLINE Word worker() const { return this->block(); }
  EPI_INLINE Word workers() const { return this->blocks(); }
  EPI_INLINE static Atomics atomics() { return {}; }
  EPI_INLINE static Atomics own_atomics() { return {}; }

  EPI_INLINE Stride share(Word count) const {
    return {worker() * this->threads() + this->thread(), count, workers() * this->threads()};
  }

  EPI_INLINE Word claim(Word& counter, int /*count: one*/) { return Group::claim(counter); }

  template <class Function>
  EPI_INLINE auto once(Function function) {
    using Result = decltype(function());
    this->barrier();
    if constexpr (std::is_void_v<Result>) {
      if (this->thread() == 0) function();
      this->barrier();
    } else {
      static_assert(sizeof(Result) <= kMailboxWords * sizeof(Word));
      Result result;
      if (this->thread() == 0) {
        result = function();
        memcpy(this->mailbox(), &result, sizeof result);
      }
      this->barrier();
      memcpy(static_cast<void*>(&result), this->mailbox(), sizeof result);
      return result;
    }
  }

  EPI_INLINE static void prepare_registers(Word* /*registers*/, const BlockCode& /*code*/) {}

  EPI_INLINE SimtTile<SimtLanes> tile(Word* registers, const BlockCode& code, int width) {
    return {*this, ScalarTile::end_in(registers, code), code.constants, width};
  }
};

}  // namespace epi::kernels

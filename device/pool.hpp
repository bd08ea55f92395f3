// Cuts blocks from slabs of memory, and joins them again when they come back. Fresh memory is slow
// to get, on a host and on a card, so a loop should find its last turn's blocks here.
#pragma once

#include <functional>
#include <map>
#include <set>

#include "kernels/word.hpp"

namespace epi::device {

using kernels::Word;

class Pool {
 public:
  /// Every address and size is a multiple of this, which suits a GPU's memory transactions.
  static constexpr Word kGrainBytes = 256;

  struct Block {
    Word address = 0;
    Word bytes = 0;
  };

  /// Gives a slab of at least so many bytes, or one at address 0.
  using Acquire = std::function<Block(Word bytes)>;
  using Release = std::function<void(Block slab)>;

  Pool(Acquire acquire, Release release)
      : acquire_(std::move(acquire)), release_(std::move(release)) {}
  Pool(const Pool&) = delete;
  Pool& operator=(const Pool&) = delete;
  ~Pool();

  static constexpr Word rounded(Word bytes) { return (bytes + kGrainBytes - 1) & -kGrainBytes; }

  /// At address 0 if there is no memory.
  Block take(Word bytes);
  /// A block, or any part of one.
  void give(Block block);

  [[nodiscard]] Word free_bytes() const { return free_bytes_; }

 private:
  void add_free(Block block);
  void remove_free(Block block);
  void release_idle_slabs();

  Acquire acquire_;
  Release release_;
  std::map<Word, Word> slabs_, free_;        // sizes by address
  std::set<std::pair<Word, Word>> by_size_;  // of the free blocks
  Word free_bytes_ = 0;
};

}  // namespace epi::device

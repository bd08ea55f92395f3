// The instructions that make objects on the heap.
#pragma once

#include "kernels/blocks/frame_pools.hpp"
#include "kernels/blocks/worker.hpp"
#include "kernels/recipe.hpp"

namespace epi::kernels {

template <class Lanes, class Tile>
class Allocation {
 public:
  EPI_HD explicit Allocation(const Worker<Lanes, Tile>& worker)
      : worker_(worker), lanes_(worker.lanes), tile_(worker.tile), queue_(worker.queue) {}

  EPI_HD void record(const Instruction& in, Reg mask) {
    const int count = tile_.select(mask);
    if (count == 0) return;
    const Word words = in.list_size;
    if (all_uniform(in)) {
      return tile_.set(in.to, lanes_.once([&] { return fill_one(in, queue_.allocate(words)); }));
    }
    const Word first = lanes_.once([&] { return queue_.allocate(words * count); });
    fill_each(in, [=](Word rank) { return first + rank * words * kWordBytes; });
  }

  EPI_HD void box_cell(const Instruction& in, Reg mask) {
    const int count = tile_.select(mask);
    if (count == 0) return;
    const Word words = in.with.words;
    const Word first = lanes_.once([&] { return queue_.allocate(words * count); });
    tile_.enumerate(kPart, [=](Word rank) { return first + rank * words * kWordBytes; });
    tile_.each([](Word array, Word index, Word tuple) { kernels::box_cell(array, index, tuple); },
               in.a, in.b, kPart);
    tile_.copy(in.to, kPart);
  }

  EPI_HD void frame(const Instruction& in, Reg mask) {
    const int count = tile_.select(mask);
    if (count == 0) return;
    const Word* frames = pools().take(in.with.pool, count, in.list_size, queue_);
    if (count == 1 && all_uniform(in)) {
      return tile_.set(in.to, lanes_.once([&] { return fill_one(in, *frames); }));
    }
    fill_each(in, [frames](Word rank) { return frames[rank]; });
  }

  /// An older frame is left to the collector, since every reply to it would need an atomic.
  EPI_HD void release(const Instruction& in) {
    tile_.map(
        kPart, [from = worker_.wave.fresh_from](Word frame) { return Word{frame >= from}; }, in.a);
    const int count = tile_.select(kPart);
    if (count == 0) return;
    if (Word* out = pools().give(in.with.pool, count)) tile_.pack(out, in.a);
  }

  /// For a mask that holds somewhere. False if there is no room.
  EPI_HD bool new_array(const Instruction& in, Reg mask, const Block& block) {
    const Word layout = tile_.uniform(in.b);
    const Word recipe = tile_.uniform(worker_.list(in)[0]);
    const int count = tile_.select(mask);
    tile_.map(kPart, [layout](Word n) { return array_words(layout, n); }, in.a);
    const Word words = tile_.total(kPart, mask);
    const Word first =
        lanes_.once([&] { return queue_.allocate_arrays(words, count, block.words_for(count)); });
    if (first == 0) return false;
    // The collector may look at the cells before they are all filled.
    if (references_per_cell(layout) > 0 && !worker_.wave.heap_is_clear) {
      for (const Word k : local_share(lanes_, words)) at(first)[k] = 0;
      lanes_.barrier();
    }
    const Word flags = first == worker_.wave.pinned_offer ? kPinned : 0;
    if (count == 1) {
      tile_.set(kRest, first);
    } else {
      tile_.running_sum(kRest, kPart);
      tile_.map(
          kRest,
          [first](Word end, Word size) { return Word(Bits(end - size) * kWordBytes + first); },
          kRest, kPart);
    }
    tile_.each(
        [=](Word array, Word n) { open_array(array, with_length(layout, n) | flags, recipe); },
        kRest, in.a);
    tile_.copy(in.to, kRest);
    return true;
  }

 private:
  EPI_INLINE FramePools<Lanes> pools() const { return {worker_.wave, lanes_}; }

  EPI_INLINE bool all_uniform(const Instruction& in) const {
    for (int k = 0; k < in.list_size; ++k) {
      if (!tile_.is_uniform(worker_.list(in)[k])) return false;
    }
    return true;
  }

  EPI_INLINE Word fill_one(const Instruction& in, Word object) const {
    const Reg* words = worker_.list(in);
    for (int k = 0, size = in.list_size; k < size; ++k) at(object)[k] = tile_.uniform(words[k]);
    return object;
  }

  template <class Address>
  EPI_INLINE void fill_each(const Instruction& in, Address address) {
    for (int k = 0; k < in.list_size; ++k) {
      tile_.deal([=](Word rank) { return at(address(rank)) + k; }, worker_.list(in)[k]);
    }
    tile_.enumerate(in.to, address);
  }

  Worker<Lanes, Tile> worker_;
  Lanes& lanes_;
  Tile tile_;
  WorkQueue& queue_;
};

}  // namespace epi::kernels

// A back end that runs the GPU's kernels and driver logic on the CPU, under the GPU's rules.
#pragma once

#include "device/backend.hpp"
#include "kernels/all.hpp"
#include "tests/strict/grid.hpp"
#include "tests/strict/memory.hpp"

namespace epi::tests {

class StrictBackend : public device::Backend {
 public:
  /// Small tiles, chunks and fuel make small programs take the paths of large ones.
  static constexpr device::Geometry kSmall{.workers = 3,
                                           .tile_width = 4,
                                           .solo_lanes = 3,
                                           .widest_tile = 4,
                                           .cuts_per_worker = 2,
                                           .chunk_words = 128,
                                           .ration = 8,
                                           .fuel = 2048,
                                           .narrow = 16};

  explicit StrictBackend(std::uint64_t seed = 0, device::Geometry geometry = kSmall)
      : geometry_(geometry), grid_(static_cast<int>(geometry.tile_width), seed) {}

  [[nodiscard]] std::string name() const override { return "cuda"; }
  [[nodiscard]] std::string description() const override { return "strict executor"; }
  [[nodiscard]] device::Geometry geometry() const override { return geometry_; }
  [[nodiscard]] Word available_bytes() const override { return Word{1} << 30; }

  void* allocate(std::size_t bytes) override { return memory_.allocate(bytes); }
  void release(void* memory, std::size_t /*bytes*/) noexcept override { memory_.release(memory); }
  void upload(void* to, const void* from, std::size_t bytes) override;
  void download(void* to, const void* from, std::size_t bytes) override;
  void copy(void* to, const void* from, std::size_t bytes) override;
  void launch(const kernels::Kernel& kernel, Word workers) override;
  void clear(Word* words, Word count) override;
  void running_sum(Word* sums, const Word* items, Word stride, Word count) override;

  /// Launches any code, such as a kernel with a planted fault.
  void run(Word workers, const LaneGrid::Body& body);
  [[nodiscard]] Word barriers() const { return grid_.barriers(); }
  [[nodiscard]] std::size_t allocations() const { return memory_.allocations(); }

 private:
  device::Geometry geometry_;
  StrictMemory memory_;
  LaneGrid grid_;
};

}  // namespace epi::tests

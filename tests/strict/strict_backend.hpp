// Runs the GPU's interpreter as host code, for what the emulator cannot see. ThreadSanitizer finds
// races and missing fences in global memory, and tiny tiles and budgets reach the rare paths.
#pragma once

#include "device/backend.hpp"
#include "kernels/all.hpp"
#include "tests/strict/grid.hpp"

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

  void* allocate(std::size_t bytes) override;
  void release(void* memory, std::size_t bytes) noexcept override;
  void upload(void* to, const void* from, std::size_t bytes) override;
  void download(void* to, const void* from, std::size_t bytes) override;
  void copy(void* to, const void* from, std::size_t bytes) override;
  void launch(const kernels::Kernel& kernel, Word workers) override;
  void clear(Word* words, Word count) override;
  void running_sum(Word* sums, const Word* items, Word stride, Word count) override;

  /// Launches any code, such as a kernel with a planted fault.
  void run(Word workers, const LaneGrid::Body& body);
  [[nodiscard]] Word barriers() const { return grid_.barriers(); }

 private:
  device::Geometry geometry_;
  LaneGrid grid_;
};

}  // namespace epi::tests

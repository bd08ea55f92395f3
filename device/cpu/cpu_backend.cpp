#include "device/cpu/cpu_backend.hpp"

#include <sys/mman.h>

#include <cstdlib>
#include <cstring>

#include "device/cpu/core_lanes.hpp"
#include "device/cpu/generated/host_compiler.hpp"
#include "device/cpu/host_memory.hpp"
#include "device/cpu/host_threads.hpp"
#include "kernels/all.hpp"

namespace epi::device::cpu {

namespace {

constexpr std::size_t kHugePage = std::size_t{2} << 20;
constexpr std::size_t kMappedFrom = kHugePage;

constexpr std::size_t round_up(std::size_t bytes, std::size_t unit) {
  return (bytes + unit - 1) / unit * unit;
}

/// First touch of fresh memory is the largest cost of a wide map, and huge pages cut it
/// severalfold.
void* map_huge_pages(std::size_t bytes) {
  const std::size_t size = round_up(bytes, kHugePage);
  void* mapped =
      mmap(nullptr, size + kHugePage, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapped == MAP_FAILED) return nullptr;
  const auto address = reinterpret_cast<std::size_t>(mapped);
  const std::size_t lead = round_up(address, kHugePage) - address;
  char* start = static_cast<char*>(mapped) + lead;
  if (lead > 0) munmap(mapped, lead);
  munmap(start + size, kHugePage - lead);
  madvise(start, size, MADV_HUGEPAGE);
  return start;
}

}  // namespace

CpuBackend::CpuBackend(int threads, VectorUnit unit)
    : threads_(usable_threads(threads)), unit_(unit) {}

std::string CpuBackend::description() const {
  return std::to_string(threads_) + (threads_ == 1 ? " thread, " : " threads, ") +
         std::string(name_of(unit_));
}

Geometry CpuBackend::geometry() const {
  return {.workers = threads_,
          .tile_width = kTileWidth,
          .solo_lanes = 32,
          .widest_tile = kWidestTile,
          .cuts_per_worker = 16,
          .chunk_words = Word{1} << 12,
          .ration = Word{1} << 19,
          .fuel = Word{1} << 21,
          .narrow = 4096,
          .cells_worth_a_launch = 16384,
          .comms_worth_a_launch = 50000};
}

Word CpuBackend::available_bytes() const { return usable_host_bytes(threads_); }

void* CpuBackend::allocate(std::size_t bytes) {
  if (bytes >= kMappedFrom) return map_huge_pages(bytes);
  return std::aligned_alloc(kernels::kCacheLineBytes, round_up(bytes, kernels::kCacheLineBytes));
}

void CpuBackend::release(void* memory, std::size_t bytes) noexcept {
  if (bytes >= kMappedFrom) {
    munmap(memory, round_up(bytes, kHugePage));
  } else {
    std::free(memory);
  }
}

void CpuBackend::copy(void* to, const void* from, std::size_t bytes) {
  std::memcpy(to, from, bytes);
}

void CpuBackend::launch(const kernels::Kernel& kernel, Word workers) {
  const auto run = [&](Word worker) {
    CoreLanes lanes(worker, workers, unit_);
    std::visit([&lanes](const auto& chosen) { chosen(lanes); }, kernel);
  };
  workers == 1 ? run(0) : run_side_by_side(static_cast<int>(workers), run);
}

void CpuBackend::clear(Word* words, Word count) { std::fill_n(words, count, 0); }

void CpuBackend::running_sum(Word* sums, const Word* items, Word stride, Word count) {
  Word sum = 0;
  for (Word i = 0; i < count; ++i) sums[i] = sum += items[i * stride];
}

std::unique_ptr<Build> CpuBackend::build(const CodeText& code) {
  return build_for_cores(code, threads_);
}

}  // namespace epi::device::cpu

// What the engines need from a processor: memory, copies, launches, a scan and a compiler.
#pragma once

#include <cstddef>
#include <stdexcept>
#include <string>

#include "device/generated/build.hpp"
#include "kernels/launchable.hpp"
#include "kernels/platform.hpp"

namespace epi::device {

using kernels::Word;

/// The GPU is missing, unfit or has failed. The message names the cure.
struct DeviceFailure : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// The figures by which the engines size their launches.
struct Geometry {
  Word workers;
  Word tile_width;
  // A map with this many cells left gets a tile to itself, which may be wider.
  Word solo_lanes;
  Word widest_tile;
  Word cuts_per_worker;  // pieces of a wide wave, for balance
  Word chunk_words;      // of the heap, which a worker takes at a time
  Word ration;           // cells of long arrays that a block makes at a time, for each worker
  Word fuel;             // instructions that a worker runs in one launch at most
  Word narrow;           // items that are not worth a launch of all workers
  // Less than this is not worth a launch of generated code.
  Word cells_worth_a_launch = 1;
  Word comms_worth_a_launch = 0;
  /// Large arrays that a loop may make between two collections. A core's cache favours one, and a
  /// GPU's launches many.
  Word arrays_per_collection = 1;
  Word first_space_words = Word{1} << 13;  // of the heap
  /// One lane makes this many writes of a scatter or a reduction by index, one after another.
  Word most_writes_in_order = kernels::kMaxWord;
};

/// A worker's registers: two words for each constant, and a column and two spare cache lines for
/// each register. The column of a thread block has two words for each lane.
constexpr Word register_words(Word registers, Word constants, const Geometry& geometry) {
  const Word column = kernels::greater(geometry.widest_tile, 2 * geometry.tile_width);
  return 2 * kernels::whole_lines(constants) + kernels::whole_lines(registers * (column + 16)) + 32;
}

class Backend {
 public:
  Backend() = default;
  Backend(const Backend&) = delete;
  Backend& operator=(const Backend&) = delete;
  virtual ~Backend() = default;

  /// "cpu" or "cuda".
  [[nodiscard]] virtual std::string name() const = 0;
  [[nodiscard]] virtual std::string description() const = 0;
  [[nodiscard]] virtual Geometry geometry() const = 0;
  /// What a run may use unless the user says otherwise.
  [[nodiscard]] virtual Word available_bytes() const = 0;
  /// Whether the host may read this back end's memory in place.
  [[nodiscard]] virtual bool shares_host_memory() const { return false; }

  /// Uninitialised memory, aligned to 64 bytes, or null if there is none.
  virtual void* allocate(std::size_t bytes) = 0;
  virtual void release(void* memory, std::size_t bytes) noexcept = 0;

  virtual void upload(void* to, const void* from, std::size_t bytes) = 0;
  virtual void download(void* to, const void* from, std::size_t bytes) = 0;
  virtual void copy(void* to, const void* from, std::size_t bytes) = 0;

  virtual void launch(const kernels::Kernel& kernel, Word workers) = 0;
  virtual void clear(Word* words, Word count) = 0;
  /// sums[i] = items[0] + items[stride] + ... + items[i * stride]. With stride 1, may be in place.
  virtual void running_sum(Word* sums, const Word* items, Word stride, Word count) = 0;

  struct Lists {
    const Word* keys;  // each below the number of heads
    Word count;
    Word* heads;  // per key: its first place, and left alone if it has none
    Word head_count;
    Word* nexts;  // per place: the next with its key, likewise
  };

  /// Whether it has `link`, which then takes the place of a loop.
  [[nodiscard]] virtual bool can_link() const { return false; }
  virtual void link(const Lists& /*lists*/) {}

  /// The text must outlast the build. Throws CompileFailure.
  virtual std::unique_ptr<Build> build(const CodeText& /*code*/) {
    throw CompileFailure("this back end has no compiler");
  }
};

}  // namespace epi::device

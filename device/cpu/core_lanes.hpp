// The lanes interface on one CPU core, which is a worker of one thread.
#pragma once

#include "device/cpu/vector_tile.hpp"
#include "kernels/blocks/shortcuts.hpp"
#include "kernels/lone_thread.hpp"

namespace epi::device::cpu {

class CoreLanes : public kernels::LoneThread {
 public:
  static constexpr int kAppendBatch = 64;
  static constexpr Word kThreadChunkWords = 1024;

  CoreLanes(Word worker, Word workers, VectorUnit unit)
      : LoneThread(worker, {workers == 1}), workers_(workers), unit_(unit) {}

  [[nodiscard]] Word workers() const { return workers_; }

  [[nodiscard]] kernels::Stride share(Word count) const {
    if (workers_ == 1) return {0, count, 1};
    return {count * worker() / workers_, count * (worker() + 1) / workers_, 1};
  }

  Word claim(Word& counter, int count) const { return atomics().fetch_add(counter, count); }

  static Word sum(Word value) { return value; }
  static Word least(Word value) { return value; }
  static Word scan(Word value, Word& total) {
    total = value;
    return 0;
  }

  static void prepare_registers(Word* registers, const kernels::BlockCode& code) {
    VectorRegisters::prepare(registers, code);
  }

  [[nodiscard]] kernels::WithShortcuts<VectorTile> tile(Word* registers,
                                                        const kernels::BlockCode& code,
                                                        int width) const {
    return {registers, code, unit_, width};
  }

 private:
  Word workers_;
  VectorUnit unit_;
};

}  // namespace epi::device::cpu

// The lanes interface on one CPU core, which is a worker of one thread.
#pragma once

#include "device/cpu/scalar_tile.hpp"
#include "device/cpu/vector_tile.hpp"

namespace epi::device::cpu {

class CoreLanes {
 public:
  static constexpr int kAppendBatch = 64;
  static constexpr Word kThreadChunkWords = 1024;

  CoreLanes(Word worker, Word workers, VectorUnit unit)
      : worker_(worker), workers_(workers), unit_(unit) {}

  [[nodiscard]] Word worker() const { return worker_; }
  [[nodiscard]] Word workers() const { return workers_; }
  static constexpr int thread() { return 0; }
  static constexpr int threads() { return 1; }

  [[nodiscard]] kernels::Stride share(Word count) const {
    if (workers_ == 1) return {0, count, 1};
    return {count * worker_ / workers_, count * (worker_ + 1) / workers_, 1};
  }

  [[nodiscard]] kernels::Atomics atomics() const { return {workers_ == 1}; }
  static kernels::Atomics own_atomics() { return {true}; }
  Word claim(Word& counter, int count) const { return atomics().fetch_add(counter, count); }

  static void barrier() {}
  static Word sum(Word value) { return value; }
  static Word least(Word value) { return value; }
  static Word scan(Word value, Word& total) {
    total = value;
    return 0;
  }

  template <class Function>
  static auto once(Function function) {
    return function();
  }

  static void prepare_registers(Word* registers, const kernels::BlockCode& code) {
    Word* scalars = VectorRegisters::scalars_in(registers, code);
    std::reverse_copy(code.constants, code.constants + code.constant_count,
                      scalars - code.constant_count);
  }

  template <class Function>
  void with_tile(Word* registers, const kernels::BlockCode& code, int width, Function function) {
    if (width == 1) return on_one_lane(VectorRegisters::scalars_in(registers, code), function);
    VectorTile tile(registers, code, unit_, width);
    function(tile);
  }

 private:
  /// As one function, the interpreter keeps its own state in the processor's registers.
  template <class Function>
  [[gnu::flatten]] static void on_one_lane(Word* registers, Function function) {
    ScalarTile tile(registers);
    function(tile);
  }

  Word worker_;
  Word workers_;
  VectorUnit unit_;
};

}  // namespace epi::device::cpu

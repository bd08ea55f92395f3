// Runs the kernels on CPU threads.
#pragma once

#include "device/backend.hpp"
#include "device/cpu/vector_unit.hpp"

namespace epi::device::cpu {

class CpuBackend : public Backend {
 public:
  /// With 0 threads, it uses every core that the process may run on.
  explicit CpuBackend(int threads = 0, VectorUnit unit = widest_vector_unit());

  [[nodiscard]] std::string name() const override { return "cpu"; }
  [[nodiscard]] std::string description() const override;
  [[nodiscard]] Geometry geometry() const override;
  [[nodiscard]] Word available_bytes() const override;
  [[nodiscard]] bool shares_host_memory() const override { return true; }

  void* allocate(std::size_t bytes) override;
  void release(void* memory, std::size_t bytes) noexcept override;
  void upload(void* to, const void* from, std::size_t bytes) override { copy(to, from, bytes); }
  void download(void* to, const void* from, std::size_t bytes) override { copy(to, from, bytes); }
  void copy(void* to, const void* from, std::size_t bytes) override;

  void launch(const kernels::Kernel& kernel, Word workers) override;
  void clear(Word* words, Word count) override;
  void running_sum(Word* sums, const Word* items, Word stride, Word count) override;
  std::unique_ptr<Build> build(const CodeText& code) override;

 private:
  int threads_;
  VectorUnit unit_;
};

}  // namespace epi::device::cpu

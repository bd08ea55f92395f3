#include "tests/strict/strict_backend.hpp"

#include <algorithm>
#include <cstring>

namespace epi::tests {

namespace {

constexpr std::align_val_t kAlignment{kernels::kCacheLineBytes};
constexpr int kJunk = 0xA5;

}  // namespace

void* StrictBackend::allocate(std::size_t bytes) {
  return std::memset(operator new(bytes, kAlignment), kJunk, bytes);
}

void StrictBackend::release(void* memory, std::size_t /*bytes*/) noexcept {
  operator delete(memory, kAlignment);
}

void StrictBackend::upload(void* to, const void* from, std::size_t bytes) { copy(to, from, bytes); }
void StrictBackend::download(void* to, const void* from, std::size_t bytes) {
  copy(to, from, bytes);
}
void StrictBackend::copy(void* to, const void* from, std::size_t bytes) {
  std::memcpy(to, from, bytes);
}
void StrictBackend::clear(Word* words, Word count) { std::fill_n(words, count, 0); }

void StrictBackend::running_sum(Word* sums, const Word* items, Word stride, Word count) {
  if (count < 1 || (sums == items && stride != 1))
    throw Violation("a scan of nothing, or in place with a stride");
  Word sum = 0;
  for (Word i = 0; i < count; ++i) sums[i] = sum += items[i * stride];
}

void StrictBackend::launch(const kernels::Kernel& kernel, Word workers) {
  if (workers > geometry_.workers) throw Violation("a launch of more workers than there are");
  run(workers,
      [&](StrictLanes& lanes) { std::visit([&](const auto& chosen) { chosen(lanes); }, kernel); });
}

void StrictBackend::run(Word workers, const LaneGrid::Body& body) { grid_.run(workers, body); }

}  // namespace epi::tests

#include "tests/strict/strict_backend.hpp"

#include <algorithm>
#include <array>
#include <cstring>

namespace epi::tests {

void StrictBackend::upload(void* to, const void* from, std::size_t bytes) {
  memory_.open(to, bytes);
  std::memcpy(to, from, bytes);
  memory_.close_all();
}

void StrictBackend::download(void* to, const void* from, std::size_t bytes) {
  memory_.open(from, bytes);
  std::memcpy(to, from, bytes);
  memory_.close_all();
}

void StrictBackend::copy(void* to, const void* from, std::size_t bytes) {
  memory_.open(from, bytes);
  upload(to, from, bytes);
}

void StrictBackend::clear(Word* words, Word count) {
  memory_.open(words, count * sizeof(Word));
  std::fill_n(words, count, 0);
  memory_.close_all();
}

void StrictBackend::running_sum(Word* sums, const Word* items, Word stride, Word count) {
  if (count < 1 || (sums == items && stride != 1))
    throw Violation("a scan of nothing, or in place with a stride");
  memory_.open(sums, count * sizeof(Word));
  memory_.open(items, ((count - 1) * stride + 1) * sizeof(Word));
  Word sum = 0;
  for (Word i = 0; i < count; ++i) sums[i] = sum += items[i * stride];
  memory_.close_all();
}

void StrictBackend::launch(const kernels::Kernel& kernel, Word workers) {
  if (workers > geometry_.workers) throw Violation("a launch of more workers than there are");
  std::visit(
      [&]<class Kernel>(const Kernel& chosen) {
        std::array<const void*, sizeof(Kernel) / sizeof(void*)> words{};
        std::memcpy(words.data(), &chosen, sizeof chosen);
        if (std::ranges::any_of(words,
                                [&](const void* word) { return memory_.is_host_address(word); })) {
          throw Violation("a kernel was given a host pointer");
        }
        run(workers, [&chosen](StrictLanes& lanes) { chosen(lanes); });
      },
      kernel);
}

void StrictBackend::run(Word workers, const LaneGrid::Body& body) {
  memory_.open_all();
  grid_.run(workers, body);
  memory_.close_all();
}

}  // namespace epi::tests

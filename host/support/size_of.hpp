// The tables of the kernels are indexed with 32 bits.
#pragma once

#include <cstdint>
#include <vector>

namespace epi {

template <class T>
std::int32_t size_of(const std::vector<T>& items) {
  return static_cast<std::int32_t>(items.size());
}

}  // namespace epi

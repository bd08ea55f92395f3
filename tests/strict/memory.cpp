#include "tests/strict/memory.hpp"

#include <sanitizer/asan_interface.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <utility>

#include "tests/strict/grid.hpp"

namespace epi::tests {
namespace {

constexpr std::size_t kGuardBytes = 256;
constexpr int kJunk = 0xDB;

std::size_t page_size() { return static_cast<std::size_t>(sysconf(_SC_PAGESIZE)); }

__attribute__((no_sanitize("address", "thread"))) bool is_intact(const std::byte* guard) {
  bool intact = true;
  for (std::size_t k = 0; k < kGuardBytes; ++k) intact &= static_cast<int>(guard[k]) == kJunk;
  return intact;
}

}  // namespace

StrictMemory::~StrictMemory() {
  for (const auto& [start, region] : regions_) unmap(region);
}

void* StrictMemory::allocate(std::size_t bytes) {
  const std::size_t page = page_size();
  const std::size_t size = (bytes + 2 * kGuardBytes + page - 1) / page * page;
  // The page on either side is never opened.
  void* mapped = mmap(nullptr, size + 2 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapped == MAP_FAILED) return nullptr;
  std::byte* pages = static_cast<std::byte*>(mapped) + page;
  std::byte* start = pages + kGuardBytes;
  mprotect(pages, size, PROT_READ | PROT_WRITE);
  std::memset(pages, kJunk, size);
  ASAN_POISON_MEMORY_REGION(pages, size);
  ASAN_UNPOISON_MEMORY_REGION(start, bytes);
  mprotect(pages, size, PROT_NONE);
  regions_[start] = {pages, size, bytes, false};
  return start;
}

void StrictMemory::unmap(const Region& region) noexcept {
  ASAN_UNPOISON_MEMORY_REGION(region.pages, region.page_bytes);
  munmap(region.pages - page_size(), region.page_bytes + 2 * page_size());
}

void StrictMemory::release(void* memory) noexcept {
  unmap(regions_.extract(static_cast<std::byte*>(memory)).mapped());
}

bool StrictMemory::is_host_address(const void* address) const {
  const auto* byte = static_cast<const std::byte*>(address);
  const auto next = regions_.upper_bound(byte);
  if (next != regions_.begin() && byte <= std::prev(next)->first + std::prev(next)->second.bytes)
    return false;
  const Word page = kernels::address_of(address) & -static_cast<Word>(page_size());
  unsigned char resident = 0;
  return mincore(kernels::at(page), 1, &resident) == 0 && (resident & 1) != 0;
}

void StrictMemory::open(const void* first, std::size_t bytes) {
  const auto* byte = static_cast<const std::byte*>(first);
  const auto next = regions_.upper_bound(byte);
  if (next == regions_.begin() ||
      byte + bytes > std::prev(next)->first + std::prev(next)->second.bytes) {
    throw Violation("a copy reaches outside device memory");
  }
  Region& region = std::prev(next)->second;
  region.open = true;
  mprotect(region.pages, region.page_bytes, PROT_READ | PROT_WRITE);
}

void StrictMemory::open_all() {
  for (const auto& [start, region] : regions_) open(start, 0);
}

void StrictMemory::close_all() {
  bool intact = true;
  for (auto& [start, region] : regions_) {
    if (!std::exchange(region.open, false)) continue;
    intact = intact && is_intact(region.pages) && is_intact(start + region.bytes);
    mprotect(region.pages, region.page_bytes, PROT_NONE);
  }
  if (!intact) throw Violation("a kernel wrote outside an allocation");
}

}  // namespace epi::tests

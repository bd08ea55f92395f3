// Device memory that starts as junk, has guards at both ends, and faults when the host touches it.
#pragma once

#include <cstddef>
#include <map>

namespace epi::tests {

class StrictMemory {
 public:
  StrictMemory() = default;
  StrictMemory(const StrictMemory&) = delete;
  StrictMemory& operator=(const StrictMemory&) = delete;
  ~StrictMemory();

  void* allocate(std::size_t bytes);
  void release(void* memory) noexcept;
  [[nodiscard]] std::size_t allocations() const { return regions_.size(); }

  /// Whether the address is one that the host has mapped for itself.
  [[nodiscard]] bool is_host_address(const void* address) const;

  /// Opens the allocation that holds these bytes. Throws Violation if none does.
  void open(const void* first, std::size_t bytes);
  void open_all();
  /// Throws Violation if a guard of an open allocation was overwritten.
  void close_all();

 private:
  struct Region {
    std::byte* pages;
    std::size_t page_bytes;
    std::size_t bytes;
    bool open;
  };

  static void unmap(const Region& region) noexcept;

  std::map<const std::byte*, Region> regions_;
};

}  // namespace epi::tests

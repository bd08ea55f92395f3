#include "device/pool.hpp"

namespace epi::device {

Pool::~Pool() {
  for (const auto& [address, bytes] : slabs_) release_({address, bytes});
}

void Pool::add_free(Block block) {
  free_.emplace(block.address, block.bytes);
  by_size_.emplace(block.bytes, block.address);
  free_bytes_ += block.bytes;
}

void Pool::remove_free(Block block) {
  free_.erase(block.address);
  by_size_.erase({block.bytes, block.address});
  free_bytes_ -= block.bytes;
}

void Pool::release_idle_slabs() {
  std::erase_if(slabs_, [this](const auto& slab) {
    const auto [address, bytes] = slab;
    if (!by_size_.contains({bytes, address})) return false;
    remove_free({address, bytes});
    release_({address, bytes});
    return true;
  });
}

Pool::Block Pool::take(Word bytes) {
  bytes = rounded(bytes);
  Block found;
  if (const auto best = by_size_.lower_bound({bytes, 0}); best != by_size_.end()) {
    found = {best->second, best->first};
    remove_free(found);
  } else {
    release_idle_slabs();
    found = acquire_(bytes);
    if (found.address == 0) return {};
    slabs_.emplace(found.address, found.bytes);
  }
  if (found.bytes > bytes) add_free({found.address + bytes, found.bytes - bytes});
  return {found.address, bytes};
}

/// Slabs may be neighbours, but a block never spans two.
void Pool::give(Block block) {
  if (block.bytes == 0) return;
  const Word end = block.address + block.bytes;
  if (const auto next = free_.find(end); next != free_.end() && !slabs_.contains(end)) {
    block.bytes += next->second;
    remove_free({next->first, next->second});
  }
  if (auto before = free_.lower_bound(block.address);
      before != free_.begin() && !slabs_.contains(block.address)) {
    const auto [address, bytes] = *--before;
    if (address + bytes == block.address) {
      block = {address, bytes + block.bytes};
      remove_free({address, bytes});
    }
  }
  add_free(block);
}

}  // namespace epi::device

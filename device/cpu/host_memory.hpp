// How much of the host's memory this process can really have.
#pragma once

#include <cstdint>

namespace epi::device::cpu {

/// A thread's stack, and the address space that the C library reserves for its allocations.
constexpr std::int64_t kAddressSpacePerThread = std::int64_t{72} << 20;

/// Most of the least that the machine, the cgroup and the process's own limits leave, so that a run
/// reaches its limit before the kernel has to step in.
std::int64_t usable_host_bytes(int threads = 1);

std::int64_t resident_bytes();

}  // namespace epi::device::cpu

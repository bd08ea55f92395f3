#include "device/cpu/host_memory.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <limits>
#include <string>

#include "device/cpu/cgroups.hpp"

namespace epi::device::cpu {

namespace {

using Bytes = std::int64_t;
constexpr Bytes kUnlimited = std::numeric_limits<Bytes>::max();
constexpr Bytes kKibibyte = 1024;

Bytes own_bytes(const std::string& key) {
  return number_in("/proc/self/status", key).value_or(0) * kKibibyte;
}

Bytes machine_room() {
  if (const auto available = number_in("/proc/meminfo", "MemAvailable:")) {
    return *available * kKibibyte;
  }
  return sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
}

Bytes ulimit_room(int resource, const std::string& usage, Bytes reserved) {
  rlimit limit{};
  if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) return kUnlimited;
  const Bytes room = static_cast<Bytes>(limit.rlim_cur) - own_bytes(usage);
  return std::max(room - reserved, room / 4);
}

/// Reading these files takes longer than a small run, so an answer is kept for a moment.
Bytes system_room() {
  using Clock = std::chrono::steady_clock;
  thread_local Clock::time_point stale_from;
  thread_local Bytes room = 0;
  if (Clock::now() >= stale_from) {
    room = std::min(machine_room(), Cgroups().free_bytes());
    stale_from = Clock::now() + std::chrono::milliseconds(50);
  }
  return room;
}

}  // namespace

Bytes usable_host_bytes(int threads) {
  const Bytes reserved = (threads - 1) * kAddressSpacePerThread;
  const Bytes room = std::min({system_room(), ulimit_room(RLIMIT_AS, "VmSize:", reserved),
                               ulimit_room(RLIMIT_DATA, "VmData:", reserved)});
  return std::max<Bytes>(room / 5 * 4, 0);
}

Bytes resident_bytes() { return own_bytes("VmRSS:"); }

}  // namespace epi::device::cpu

#include "device/cpu/host_memory.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <filesystem>
#include <fstream>
#include <limits>
#include <optional>
#include <string>

namespace epi::device::cpu {

namespace {

using Bytes = std::int64_t;
constexpr Bytes kUnlimited = std::numeric_limits<Bytes>::max();
constexpr Bytes kKibibyte = 1024;
/// A thread's stack, and the address space that the C library reserves for its allocations.
constexpr Bytes kAddressSpacePerThread = Bytes{72} << 20;

/// The number after the word `key` in a file, or the file's first word if there is no key.
std::optional<Bytes> number_in(const std::filesystem::path& path, const std::string& key = "") {
  std::ifstream file(path);
  for (std::string word; word != key && file >> word;) {
  }
  Bytes number = 0;
  return file >> number ? std::optional(number) : std::nullopt;
}

Bytes own_bytes(const std::string& key) {
  return number_in("/proc/self/status", key).value_or(0) * kKibibyte;
}

Bytes machine_room() {
  if (const auto available = number_in("/proc/meminfo", "MemAvailable:")) {
    return *available * kKibibyte;
  }
  return sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
}

struct CgroupFiles {
  const char* root;
  const char* limit;
  const char* anonymous;  // the part of the usage that the kernel cannot reclaim
};

Bytes room_in_cgroup(const CgroupFiles& files, std::filesystem::path group) {
  Bytes room = kUnlimited;
  for (;; group = group.parent_path()) {
    const auto folder = files.root / group.relative_path();
    if (const auto limit = number_in(folder / files.limit)) {
      room =
          std::min(room, *limit - number_in(folder / "memory.stat", files.anonymous).value_or(0));
    }
    if (!group.has_relative_path()) return room;
  }
}

Bytes cgroup_room() {
  constexpr CgroupFiles kVersion1{"/sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss"};
  constexpr CgroupFiles kVersion2{"/sys/fs/cgroup", "memory.max", "anon"};
  Bytes room = kUnlimited;
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const std::string group = line.substr(line.rfind(':') + 1);
    if (line.starts_with("0::")) room = std::min(room, room_in_cgroup(kVersion2, group));
    if (line.find(":memory:") != std::string::npos) {
      room = std::min(room, room_in_cgroup(kVersion1, group));
    }
  }
  return room;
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
    room = std::min(machine_room(), cgroup_room());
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

#include "device/cpu/cgroups.hpp"

#include <algorithm>
#include <fstream>
#include <limits>

namespace epi::device::cpu {

namespace fs = std::filesystem;

std::optional<std::int64_t> number_in(const fs::path& path, const std::string& key) {
  std::ifstream file(path);
  for (std::string word; word != key && file >> word;) {
  }
  std::int64_t number = 0;
  return file >> number ? std::optional(number) : std::nullopt;
}

std::vector<fs::path> Cgroups::folders(const std::string& controller) const {
  std::vector<fs::path> all;
  std::ifstream groups(root_ / "proc/self/cgroup");
  for (std::string number, controllers, path; std::getline(groups, number, ':') &&
                                              std::getline(groups, controllers, ':') &&
                                              std::getline(groups, path);) {
    if (!controllers.empty() &&
        ("," + controllers + ",").find("," + controller + ",") == std::string::npos)
      continue;
    const fs::path top = root_ / "sys/fs/cgroup" / (controllers.empty() ? "" : controller);
    for (fs::path group = fs::path(path).relative_path(); !group.empty();
         group = group.parent_path())
      all.push_back(top / group);
    all.push_back(top);
  }
  return all;
}

std::int64_t Cgroups::free_bytes() const {
  std::int64_t room = std::numeric_limits<std::int64_t>::max();
  for (const fs::path& folder : folders("memory")) {
    // The kernel can reclaim neither private nor shared memory.
    const auto used = [&](const char* key) {
      return number_in(folder / "memory.stat", key).value_or(0);
    };
    constexpr std::int64_t kNoOldLimit = std::int64_t{1} << 62;
    if (const auto limit = number_in(folder / "memory.max")) {
      room = std::min(room, *limit - used("anon") - used("shmem"));
    } else if (const auto old_limit = number_in(folder / "memory.limit_in_bytes");
               old_limit && *old_limit < kNoOldLimit) {
      room = std::min(room, *old_limit - used("total_rss") - used("total_shmem"));
    }
  }
  return room;
}

int Cgroups::cores() const {
  std::int64_t cores = std::numeric_limits<int>::max();
  for (const fs::path& folder : folders("cpu")) {
    std::int64_t quota = 0;
    std::int64_t period = 0;
    if (!(std::ifstream(folder / "cpu.max") >> quota >> period)) {
      quota = number_in(folder / "cpu.cfs_quota_us").value_or(0);
      period = quota > 0 ? number_in(folder / "cpu.cfs_period_us").value_or(0) : 0;
    }
    if (quota > 0 && period > 0) cores = std::min(cores, (quota + period - 1) / period);
  }
  return static_cast<int>(cores);
}

}  // namespace epi::device::cpu

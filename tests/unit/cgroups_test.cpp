#include "device/cpu/cgroups.hpp"

#include <unistd.h>

#include <fstream>
#include <limits>
#include <map>

#include "tests/support/checks.hpp"

namespace epi::tests {
namespace {

/// The free bytes and the cores of a machine that has these files.
std::pair<Word, int> limits_with(const std::map<std::string, std::string>& files) {
  namespace fs = std::filesystem;
  const fs::path root = fs::temp_directory_path() / ("epi-cgroups-" + std::to_string(getpid()));
  for (const auto& [name, text] : files) {
    fs::create_directories((root / name).parent_path());
    std::ofstream(root / name) << text;
  }
  const device::cpu::Cgroups groups(root);
  const std::pair limits(groups.free_bytes(), groups.cores());
  fs::remove_all(root);
  return limits;
}

}  // namespace

TEST_CASE("the tightest cgroup counts, and its shared memory is not free") {
  CHECK(limits_with({{"proc/self/cgroup", "0::/job/step\n"},
                     {"sys/fs/cgroup/job/cpu.max", "250000 100000\n"},
                     {"sys/fs/cgroup/job/memory.max", "1000\n"},
                     {"sys/fs/cgroup/job/memory.stat", "anon 100\nfile 700\nshmem 200\n"},
                     {"sys/fs/cgroup/job/step/cpu.max", "max 100000\n"},
                     {"sys/fs/cgroup/job/step/memory.max", "max\n"}}) == std::pair(Word{700}, 3));
  CHECK(limits_with({{"proc/self/cgroup", "4:memory:/a\n3:cpu,cpuacct:/a\n"},
                     {"sys/fs/cgroup/cpu/a/cpu.cfs_quota_us", "50000\n"},
                     {"sys/fs/cgroup/cpu/a/cpu.cfs_period_us", "100000\n"},
                     {"sys/fs/cgroup/memory/a/memory.limit_in_bytes", "900\n"},
                     {"sys/fs/cgroup/memory/a/memory.stat", "total_rss 50\ntotal_shmem 50\n"}}) ==
        std::pair(Word{800}, 1));
  CHECK(limits_with({}) == std::pair(kernels::kMaxWord, std::numeric_limits<int>::max()));
}

}  // namespace epi::tests

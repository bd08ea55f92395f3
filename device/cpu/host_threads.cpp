#include "device/cpu/host_threads.hpp"

#include <omp.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <fstream>
#include <latch>
#include <sstream>
#include <thread>
#include <vector>

#include "device/cpu/cgroups.hpp"
#include "device/cpu/host_memory.hpp"

namespace epi::device::cpu {

namespace {

/// OpenMP's threads do not survive a fork, whichever library started them, and it would wait for
/// them for ever. The kernel marks a process that was forked and has not started another program
/// since.
bool is_forked() {
  constexpr unsigned long kForkedFlag = 0x40;
  constexpr int kFieldsBeforeFlags = 6;
  thread_local pid_t known = 0;
  thread_local bool answer = false;
  if (known == getpid()) return answer;
  std::string line;
  std::getline(std::ifstream("/proc/self/stat"), line);
  std::istringstream fields(line.substr(line.rfind(')') + 1));
  for (int k = 0; k < kFieldsBeforeFlags; ++k) fields >> line;
  unsigned long flags = 0;
  answer = !(fields >> flags) || (flags & kForkedFlag) != 0;
  known = getpid();
  return answer;
}

/// Runs `each` on the caller and on further threads. Returns how many there were in all.
int on_fresh_threads(int wanted, const std::function<void()>& each,
                     const std::function<void()>& once_started = {}) {
  std::vector<std::jthread> threads;
  threads.reserve(wanted);
  try {
    while (std::ssize(threads) + 1 < wanted) threads.emplace_back(each);
  } catch (const std::system_error&) {  // NOLINT(bugprone-empty-catch): fewer will do
  }
  if (once_started) once_started();
  each();
  return static_cast<int>(threads.size()) + 1;
}

/// OpenMP ends the process if it is refused a thread, so they are tried first.
int startable(int wanted) {
  thread_local int tried = 1;
  thread_local int started = 1;
  if (wanted > tried && started == tried) {
    std::latch all_there(1);
    started +=
        on_fresh_threads(
            wanted - started + 1, [&] { all_there.wait(); }, [&] { all_there.count_down(); }) -
        1;
    tried = wanted;
    // Generated code has threads of its own.
    if (started < wanted) started = std::max(started / 2, 1);
  }
  return std::min(wanted, started);
}

}  // namespace

int usable_cores() {
  static const int kCores = std::min(omp_get_num_procs(), Cgroups().cores());
  return kCores;
}

int usable_threads(int wanted) {
  if (wanted == 0) {
    wanted = omp_get_max_threads();
    if (std::getenv("OMP_NUM_THREADS") == nullptr) wanted = std::min(wanted, usable_cores());
  }
  // Threads may take half of a limited address space.
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    rlimit limit{};
    if (getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
      wanted = static_cast<int>(
          std::min<rlim_t>(wanted, 1 + limit.rlim_cur / 2 / kAddressSpacePerThread));
  }
  return wanted;
}

void run_side_by_side(int tasks, const std::function<void(int)>& run) {
  if (is_forked()) {
    std::atomic<int> next = 0;
    on_fresh_threads(tasks, [&] {
      for (int task = next++; task < tasks; task = next++) run(task);
    });
    return;
  }
#pragma omp parallel for num_threads(startable(tasks)) schedule(static, 1)
  for (int task = 0; task < tasks; ++task) run(task);
}

}  // namespace epi::device::cpu

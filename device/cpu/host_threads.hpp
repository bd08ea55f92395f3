// How many threads this process should use, and running work on them.
#pragma once

#include <functional>

namespace epi::device::cpu {

/// The cores that the affinity mask and a cgroup's quota leave it.
int usable_cores();

/// `wanted`, or if that is 0 OMP_NUM_THREADS or the usable cores, as far as a ulimit has room for
/// them.
int usable_threads(int wanted);

/// Calls run(0) to run(tasks - 1), on as many threads as the system will give.
void run_side_by_side(int tasks, const std::function<void(int)>& run);

}  // namespace epi::device::cpu

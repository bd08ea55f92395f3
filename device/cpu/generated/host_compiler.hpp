// Compiles generated code with the system's C++ compiler, in a process of its own.
#pragma once

#include "device/generated/build.hpp"

namespace epi::device::cpu {

/// $CXX chooses the compiler.
std::unique_ptr<Build> build_for_cores(const CodeText& code, int threads);

}  // namespace epi::device::cpu

// Runs launches of generated code on CPU cores.
#pragma once

#include "device/generated/build.hpp"

namespace epi::device::cpu {

/// `library` is the handle of the loaded code.
std::unique_ptr<Launcher> core_launcher(Session& session, const CodeText& code, void* library,
                                        int threads);

}  // namespace epi::device::cpu

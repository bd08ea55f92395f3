// Runs a program on the bulk engine, on one given back end.
#pragma once

#include "host/run/compiled.hpp"
#include "host/run/tiers.hpp"

namespace epi {

using Watch = std::function<void(const device::Standing&)>;

/// `between_waves` may throw to end the run. Throws device::DeviceFailure.
Result run_bulk(const Program::Compiled& program, const std::vector<Value>& inputs,
                device::Backend& backend, Watchdog& watchdog, const Watch& between_waves = {});

// The two halves of it. They fill in the value or the fault, and the profile.

void run_blocks(const Program::Compiled& program, const lower::BlockProgram& blocks,
                const std::vector<Value>& inputs, device::Session& session, Tiers& tiers,
                Result& result);
void run_processes(const Program::Compiled& program, const Program::Compiled::General& general,
                   device::Session& session, bool profile, Result& result);

/// Sums the steps by source line, and follows a trail back to the start of the run.
Profile profile_of(const Source& source, const std::vector<Site>& sites,
                   const std::vector<Word>& work_by_site, const device::HeapImage& image,
                   Word trail);

}  // namespace epi

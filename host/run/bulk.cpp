#include "host/run/bulk.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "device/cpu/cpu_backend.hpp"

namespace epi {

namespace {

Result run_lowered(const Program::Compiled& program, const std::vector<Value>& inputs,
                   device::Backend& backend, Watchdog& watchdog, const Watch& between_waves,
                   bool flatten) {
  const RunOptions& options = watchdog.options();
  lower::Obstacle obstacle;
  const Program::Compiled::Lowered* blocks =
      flatten ? program.blocks(inputs, {options.fuse, options.profile}, obstacle) : nullptr;
  const auto general = blocks == nullptr ? program.general(inputs) : nullptr;

  const Word available = backend.available_bytes();
  device::Session session(
      backend,
      {options.max_rounds.value_or(kernels::kMaxWord), options.max_work.value_or(kernels::kMaxWord),
       // Past what the machine has, the kernel would answer first.
       std::min(options.max_memory.value_or(available), available / 16 * 19),
       options.collect_always, watchdog.max_idle_steps(), [&](const device::Standing& standing) {
         watchdog.check(standing);
         if (between_waves) between_waves(standing);
       }});
  Result result;
  std::optional<LimitReached> limit;
  std::optional<Tiers> tiers;
  try {
    if (blocks != nullptr) {
      run_blocks(program, *blocks, inputs, session, tiers.emplace(*blocks, backend, watchdog),
                 result);
    } else {
      run_processes(program, *general, session, options.profile, result);
    }
  } catch (const LimitReached& reached) {
    limit = reached;
    result.span = session.standing().round;
  }

  const kernels::Tally& tally = session.standing().tally;
  const device::Traffic& traffic = session.traffic();
  result.work = tally.work;
  result.compiled_work = session.standing().compiled_work;
  result.reductions = {tally.comm, tally.broadcast, tally.conditional};
  result.usage = {traffic.waves,       traffic.launches,   traffic.bytes_copied,
                  traffic.collections, traffic.peak_bytes, blocks != nullptr};
  result.backend = backend.name();
  result.backend_note = backend.description();
  if (limit) watchdog.report(*limit, session.settings().max_bytes, result);
  if (tiers) tiers->finish(result);
  if (!tiers && options.jit == Jit::always)
    result.backend_note += "; interpreted: on the channel table";
  return result;
}

/// A fault retires its lane, and with it the operands that were fused into that lane. One of them
/// might have failed in an earlier round, so a run that is short enough is repeated unfused.
void look_for_earlier_fault(const Program::Compiled& program, const std::vector<Value>& inputs,
                            Result& result) {
  constexpr Word kMostWork = 1'000'000;
  const RunOptions unfused{
      .fuse = false, .max_rounds = 50'000, .max_work = kMostWork, .max_memory = Word{1} << 28};
  Watchdog watchdog(unfused);
  device::cpu::CpuBackend cpu(1);
  Result exact = run_lowered(program, inputs, cpu, watchdog, {}, true);
  if (exact.status != Status::stuck || exact.work > kMostWork) return;
  result.error = std::move(exact.error);
  result.work = exact.work;
  result.compiled_work = 0;
  result.span = exact.span;
  result.reductions = exact.reductions;
}

}  // namespace

Result run_bulk(const Program::Compiled& program, const std::vector<Value>& inputs,
                device::Backend& backend, Watchdog& watchdog, const Watch& between_waves) {
  const bool flatten = watchdog.options().flatten;
  Result result = run_lowered(program, inputs, backend, watchdog, between_waves, flatten);
  if (result.status != Status::stuck) return result;
  bool flattened = result.usage && result.usage->flattened;
  if (!flatten && program.tree() != nullptr) {
    // The channel table only sees that a process waits. Blocks know what it waits for, and why.
    Result flat = run_lowered(program, inputs, backend, watchdog, between_waves, true);
    flattened = flat.status == Status::stuck && flat.usage && flat.usage->flattened;
    if (flattened) result.error = std::move(flat.error);
  }
  if (flattened && watchdog.options().fuse) look_for_earlier_fault(program, inputs, result);
  return result;
}

Profile profile_of(const Source& source, const std::vector<Site>& sites,
                   const std::vector<Word>& work_by_site, const device::HeapImage& image,
                   Word trail) {
  const LineIndex lines(source);
  std::map<std::pair<int, std::string>, Word> totals;
  std::vector<decltype(totals)::iterator> total_of;
  for (std::size_t k = 0; k < sites.size(); ++k) {
    const Owner* owner = sites[k].owner;
    const std::string definition = owner == nullptr                  ? ""
                                   : owner->prelude_function.empty() ? owner->definition
                                                                     : owner->prelude_function;
    total_of.push_back(totals.try_emplace({lines.line(sites[k]), definition}).first);
    total_of.back()->second += work_by_site[k];
  }

  Profile profile;
  for (const auto& [place, steps] : totals) {
    if (steps > 0) profile.work_by_line.push_back({place.first, place.second, steps});
  }
  for (auto last = totals.end(); trail != 0;) {
    const auto& step = *reinterpret_cast<const kernels::Trail*>(image(trail));
    const auto entry = total_of[step.site];
    if (std::exchange(last, entry) != entry)
      profile.critical_path.push_back({entry->first.first, entry->first.second, 0});
    ++profile.critical_path.back().steps;
    trail = step.previous;
  }
  std::ranges::reverse(profile.critical_path);
  return profile;
}

}  // namespace epi

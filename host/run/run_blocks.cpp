// A run of a flattened program, in the interpreter and in generated code.
#include "host/run/bulk.hpp"
#include "host/run/loader.hpp"
#include "host/run/scout.hpp"

namespace epi {

namespace {

void attempt(const Program::Compiled& program, const lower::BlockProgram& blocks,
             const std::vector<Value>& inputs, device::Session& session, Tiers& tiers,
             Result& result) {
  using namespace kernels;
  Scout scout(blocks, inputs, session.settings());
  const device::Session::Pastime pastime(session, [&] { scout.take_turn(); });
  device::Heap heap(session);
  std::unique_ptr<device::Launcher> launcher;
  device::BlockEngine engine(session, heap, blocks.tables,
                             load_constants(blocks, inputs, session, heap));
  engine.run([&] { tiers.attend(engine, session, launcher); });

  if (const Fault& fault = engine.fault(); fault.happened()) {
    const Demand& demand = blocks.form.demands[fault.check];
    result.status = demand.what == Demand::For::iota_fits ? Status::limit : Status::stuck;
    result.error = explain(program.source(), demand, fault.first, fault.second);
    result.error.round = result.span = fault.round;
    return;
  }
  const device::HeapImage image = heap.image();
  const auto& answer = *reinterpret_cast<const Answer*>(image(engine.answer()));
  if (answer.clock > session.settings().max_rounds) throw LimitReached{LimitReached::Of::rounds};
  result.span = answer.clock;
  result.value =
      read_answer(image, {answer.number, answer.reference}, session.settings().max_bytes);
  if (program.tree() == nullptr) result.outputs = std::vector{result.value};
  if (blocks.tables.profiled) {
    result.profile =
        profile_of(program.source(), blocks.form.sites, engine.work_by_site(), image, answer.trail);
    result.profile->widths = engine.widths(result.span);
  }
}

}  // namespace

void run_blocks(const Program::Compiled& program, const lower::BlockProgram& blocks,
                const std::vector<Value>& inputs, device::Session& session, Tiers& tiers,
                Result& result) {
  tiers.prepare();
  for (;; session.forget_progress()) {
    try {
      return attempt(program, blocks, inputs, session, tiers, result);
    } catch (const Tiers::StartOver&) {
      continue;
    } catch (const device::GaveUp&) {
      tiers.abandon("generated code met a fault or a limit");
    } catch (const LimitReached& limit) {
      // The interpreter holds memory in other ways, and may get by.
      if (limit.of != LimitReached::Of::memory || session.standing().compiled_work == 0) throw;
      tiers.abandon("generated code met a fault or a limit");
    }
  }
}

}  // namespace epi

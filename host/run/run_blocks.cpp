// A run of a flattened program: its inputs go into the cell table, and its answer comes out of it.
#include "device/block_engine.hpp"
#include "host/run/bulk.hpp"
#include "host/run/loader.hpp"

namespace epi {

using namespace kernels;

void run_blocks(const Program::Compiled& program, const lower::BlockProgram& blocks,
                const std::vector<Value>& inputs, device::Session& session, Result& result) {
  device::Heap heap(session);
  device::BlockEngine engine(session, heap, blocks.tables,
                             load_constants(blocks, inputs, session, heap));
  engine.run();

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

  result.value = read_answer(image, {answer.number, answer.reference}, session.settings().max_bytes);
  if (program.tree() == nullptr) result.outputs = std::vector{result.value};
  if (blocks.tables.profiled) {
    result.profile =
        profile_of(program.source(), blocks.form.sites, engine.work_by_site(), image, answer.trail);
    result.profile->widths = engine.widths(result.span);
  }
}

}  // namespace epi

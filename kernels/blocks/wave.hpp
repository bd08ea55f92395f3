// The two kernels of a wave of blocks.
#pragma once

#include "kernels/blocks/interpreter.hpp"
#include "kernels/blocks/scalar_tile.hpp"
#include "kernels/lone_thread.hpp"

namespace epi::kernels {

/// One worker files what the others handed back: in the calendar, for generated code, or on the
/// ready stack, where a wide entry is cut up so that all workers get a share.
template <class Lanes>
EPI_HD void file_entries(const WaveState& wave, Lanes& lanes) {
  WaveStatus& status = *wave.status;
  const Word published = status.published;
  const Word unclaimed = greater<Word>(wave.ready_count - status.claimed, 0);
  const Word share = status.published_lanes / wave.most_cuts + 1;
  const Word unit = share > wave.widest_tile ? wave.widest_tile : wave.tile_width;
  const Word grain = divide_up(share, unit) * unit;
  Word ready = unclaimed;
  Word later = status.later;
  Word diverted = status.diverted;

  for (Word first = 0; first < published; first += lanes.threads()) {
    const Word index = first + lanes.thread();
    const Entry entry = index < published ? wave.outbox[index] : Entry{};
    const bool waits = entry.rows != 0 && wave.is_for_later(*at<Rows>(entry.rows));
    const Word pieces = waits || entry.diverted ? 0 : divide_up(entry.to - entry.from, grain);

    Word added = 0;
    const Word place = later + lanes.scan(waits, added);
    if (waits) wave.later[place] = entry;
    later += added;

    const bool leaves = entry.diverted && !waits;
    const Word batch = diverted + lanes.scan(leaves, added);
    if (leaves) {
      const Rows& rows = *at<Rows>(entry.rows);
      wave.diverted[batch] = {entry.rows, rows.block, rows.count, entry.to};
    }
    diverted += added;

    // The stack is claimed from the top, so the first piece goes last.
    Entry* out = wave.ready + ready + lanes.scan(pieces, added) + pieces;
    for (Word k = 0; k < pieces; ++k) {
      const Word from = entry.from + k * grain;
      *--out = {entry.rows, from, lesser(from + grain, entry.to)};
    }
    ready += added;
  }

  lanes.once([&] {
    status.ready = ready;
    status.later = later;
    status.diverted = diverted;
    if (diverted > 0) status.first_diverted = wave.diverted[0];
    status.lanes = status.published_lanes + unclaimed * wave.tile_width;
    status.published = status.published_lanes = status.claimed = status.hungry = 0;
  });
}

struct FileEntries {
  WaveState wave;

  template <class Lanes>
  EPI_HD void operator()(Lanes& lanes) const {
    file_entries(wave, lanes);
  }
};

/// Every worker claims ready entries, and runs them and what they spawn. A lone worker also files
/// what is left.
struct RunBlocks {
  WaveState wave;

  template <class Lanes>
  EPI_HD void operator()(Lanes& lanes) const {
    WorkQueue queue(wave, lanes.worker(), lanes.atomics());
    Word* registers = registers_of(lanes.worker());
    ScalarTile::load_constants(lanes, registers, wave.code);
    lanes.prepare_registers(registers, wave.code);
    FramePools(wave, lanes).empty();
    lanes.once([&] { queue.open(lanes.worker(), lanes.workers()); });

    Joins joins(wave, queue, lanes.atomics(), Lanes::own_atomics());
    Progress progress;
    Fault fault;
    while (progress.tally.work <= wave.work_allowance && progress.tally.comm < wave.most_comms) {
      const auto turn = lanes.once([&] {
        const WorkQueue::Turn first = queue.next_turn(progress.spent);
        return first.lanes == 0 && joins.settle() ? queue.next_turn(progress.spent) : first;
      });
      if (turn.lanes == 0) break;
      if (turn.lanes == 1) {
        progress = lanes.once([&] {
          return run_one_lane({lanes.worker(), lanes.atomics()}, queue, turn.block, progress,
                              fault);
        });
      } else {
        auto tile = lanes.tile(registers, wave.code, turn.lanes);
        Interpreter<Lanes, decltype(tile)&>({wave, lanes, tile, queue}, progress, fault)
            .run(turn.block);
      }
    }

    report_fault(lanes, fault, wave.faults, wave.status->fault_reports);
    lanes.once([&] {
      joins.settle();
      queue.publish();
      Tally& total = wave.status->tally;
      lanes.atomics().fetch_add(total.work, progress.tally.work);
      lanes.atomics().fetch_add(total.comm, progress.tally.comm);
      lanes.atomics().fetch_add(total.broadcast, progress.tally.broadcast);
      lanes.atomics().fetch_add(total.conditional, progress.tally.conditional);
    });
    if (lanes.workers() == 1) file_entries(wave, lanes);
  }

  EPI_INLINE Word* registers_of(Word worker) const {
    return wave.registers + worker * wave.register_words;
  }

  /// One thread runs a stretch without parallelism, and meets no barrier. As one function, the
  /// interpreter keeps its own state in the processor's registers.
  EPI_OUTLINE __attribute__((flatten)) Progress run_one_lane(LoneThread thread, WorkQueue& queue,
                                                             std::int32_t block, Progress progress,
                                                             Fault& fault) const {
    const ScalarTile tile(registers_of(thread.worker()), wave.code);
    Interpreter<LoneThread, ScalarTile>({wave, thread, tile, queue}, progress, fault).run(block);
    return progress;
  }
};

}  // namespace epi::kernels

// The two kernels of a wave of blocks.
#pragma once

#include "kernels/blocks/interpreter.hpp"

namespace epi::kernels {

/// Every worker claims ready entries, and runs them and what they spawn.
struct RunBlocks {
  WaveState wave;

  template <class Lanes>
  EPI_HD void operator()(Lanes& lanes) const {
    WorkQueue queue(wave, lanes.worker(), lanes.atomics());
    Word* registers = wave.registers + lanes.worker() * wave.register_words;
    lanes.prepare_registers(registers, wave.code);
    FramePools(wave, lanes).empty();
    lanes.once([&] { queue.open(); });

    Progress progress;
    while (progress.tally.work <= wave.work_allowance && progress.tally.comm < wave.most_comms) {
      const auto turn = lanes.once([&] { return queue.next_turn(progress.spent); });
      if (turn.lanes == 0) break;
      lanes.with_tile(registers, wave.code, turn.lanes, [&](auto& tile) {
        Interpreter(wave, lanes, tile, queue, progress).run(turn.block);
      });
    }

    report_fault(lanes, progress.fault, wave.faults, wave.status->fault_reports);
    lanes.once([&] {
      queue.publish();
      Tally& total = wave.status->tally;
      lanes.atomics().fetch_add(total.work, progress.tally.work);
      lanes.atomics().fetch_add(total.comm, progress.tally.comm);
      lanes.atomics().fetch_add(total.broadcast, progress.tally.broadcast);
      lanes.atomics().fetch_add(total.conditional, progress.tally.conditional);
    });
  }
};

/// One worker files what the others handed back: in the calendar, or on the ready stack, where a
/// wide entry is cut up so that all workers get a share.
struct FileEntries {
  WaveState wave;
  Word most_cuts;

  template <class Lanes>
  EPI_HD void operator()(Lanes& lanes) const {
    WaveStatus& status = *wave.status;
    const Word published = status.published;
    const Word unclaimed = greater<Word>(wave.ready_count - status.claimed, 0);
    const Word share = status.published_lanes / most_cuts + 1;
    const Word unit = share > wave.widest_tile ? wave.widest_tile : wave.tile_width;
    const Word grain = divide_up(share, unit) * unit;
    Word ready = unclaimed;
    Word later = status.later;

    for (Word first = 0; first < published; first += lanes.threads()) {
      const Word index = first + lanes.thread();
      const Entry entry = index < published ? wave.outbox[index] : Entry{};
      const bool waits = entry.rows != 0 && at<Rows>(entry.rows)->clock > wave.horizon;
      const Word pieces = waits ? 0 : divide_up(entry.to - entry.from, grain);

      Word added = 0;
      const Word place = later + lanes.scan(waits, added);
      if (waits) wave.later[place] = entry;
      later += added;

      // The stack is claimed from the top, so the first piece goes last.
      Entry* out = wave.ready + ready + lanes.scan(pieces, added) + pieces;
      for (Word k = 0; k < pieces; ++k) {
        const Word from = entry.from + k * grain;
        *--out = {entry.rows, from, lesser(from + grain, entry.to), 0};
      }
      ready += added;
    }

    lanes.once([&] {
      status.ready = ready;
      status.later = later;
      status.lanes = status.published_lanes + unclaimed * wave.tile_width;
      status.published = status.published_lanes = status.claimed = status.hungry = 0;
    });
  }
};

}  // namespace epi::kernels

// For a reduction by index, the list of indices that each cell gets. Cores build it in one loop. A
// GPU would leave that loop to one thread, so the host takes its rows, and has the back end sort
// the keys.
#pragma once

#include "device/block_tables.hpp"
#include "device/session.hpp"
#include "kernels/blocks/wave_state.hpp"

namespace epi::device {

/// The free words of the heap that `link_rows` takes.
Word words_for_linking(const kernels::Batch& batch);

/// Does what the rows wait for, and returns the rows that reply for them.
kernels::Entry link_rows(Session& session, const BlockTables& tables, const kernels::Batch& batch,
                         kernels::HeapCursor& heap);

}  // namespace epi::device

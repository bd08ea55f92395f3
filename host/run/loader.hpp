// Puts a run's inputs and literals on the heap, and reads its answer from there.
#pragma once

#include "device/heap.hpp"
#include "host/lower/pipeline.hpp"

namespace epi {

/// The program's constants, with its givens filled in.
std::vector<Word> load_constants(const lower::BlockProgram& program,
                                 const std::vector<Value>& inputs, device::Session& session,
                                 device::Heap& heap);

/// Throws LimitReached if the value would need more than `most_bytes`.
Value read_answer(const device::HeapImage& image, kernels::Item item, Word most_bytes);

}  // namespace epi

// The kernels that run a launch of generated code.
#pragma once

#include "kernels/generated/gpu_lane.cuh"

namespace epi::generated {

constexpr int kThreads = 256;

__device__ __forceinline__ Word thread_in_grid() {
  return Word{blockIdx.x} * kThreads + threadIdx.x;
}

__device__ __forceinline__ Tally sum_across_warp(const Tally& own) {
  const auto sum = [](Word count) {
    return across_warp(count, [](Word a, Word b) { return a + b; });
  };
  return {sum(own.work), sum(own.comm), sum(own.broadcast), sum(own.conditional)};
}

/// One lane for each row. `kPausable` is the routine's number if it is a loop that can pause.
template <Task task, int kNumbers, int kReferences, int kReplyNumbers, int kReplyReferences,
          int kPausable>
__device__ __forceinline__ void run_calls(const Launch& launch, Site entry) {
  const Word position = launch.first_lane + (thread_in_grid() >> (launch.in_teams ? 5 : 0));
  if (position >= launch.end_lane) return;
  const Part part = launch.part_at(position);
  const Row row(part.rows, position - part.rows_before, kNumbers, kReferences);
  Word words[1 + greater(kNumbers + kReferences, kReplyNumbers + kReplyReferences)];
  row.read_call(words);
  launch.outcome_clock(position) = words[0];
  launch.outcome_frame(position) = row.frame();
  if (launch.in_teams) __syncwarp();  // before any of them hands the row back

  Lane lane{launch, position, launch.in_teams};
  lane.outermost = kPausable;
  lane.numbers = kNumbers;
  lane.stack_base = Lane::stack_now();
  lane.count(entry);
  const Word clock = task(lane, words, {0, 1, 1});
  lane.check_tally();
  if (launch.in_teams) lane.regroup();
  if (!lane.follows) {
    row.reply(words, kReplyNumbers, kReplyReferences);
    launch.outcome_clock(position) = clock;
  }

  // Threads that have exited take no part in a shuffle, so a warp that lacks some cannot add up.
  const bool is_whole = __ballot_sync(kWholeWarp, 1) == kWholeWarp;
  if (is_whole) lane.tally = sum_across_warp(lane.tally);
  if (!is_whole || rank_in_warp() == 0) add_to_report(launch, lane.tally);
}

/// One reduction and one atomic for each figure. If a thread gave up, the launch is void anyway.
__device__ __forceinline__ void finish_thread_block(const Launch& launch, const Tally& own,
                                                    Word latest) {
  constexpr int kWarps = kThreads / kWarp;
  __shared__ Word figures[kWarps][5];
  const Tally tally = sum_across_warp(own);
  latest = across_warp(latest, greater<Word>);
  if (rank_in_warp() == 0) {
    Word* of_warp = figures[threadIdx.x / kWarp];
    of_warp[0] = tally.work;
    of_warp[1] = tally.comm;
    of_warp[2] = tally.broadcast;
    of_warp[3] = tally.conditional;
    of_warp[4] = latest;
  }
  if (__syncthreads_count(1) < kThreads || threadIdx.x != 0) return;
  Tally total;
  for (const Word* of_warp : figures) {
    total.add({of_warp[0], of_warp[1], of_warp[2], of_warp[3]});
    latest = greater(latest, of_warp[4]);
  }
  add_to_report(launch, total);
  if (launch.row_count > 1) return;
  // A lone row has one frame for the whole grid.
  const Rows& rows = *at<Rows>(launch.only_part.rows);
  raise(at<Frame>(words_of(launch.only_part.rows)[1 + numbers_in(rows.header)])->clock, latest);
}

/// The threads stride over the cells of all rows. What a row's cells share stays in registers.
template <Task task, int kNumbers, int kReferences, bool kIsFlat>
__device__ __forceinline__ void run_cells(const Launch& launch) {
  const bool in_teams = !kIsFlat && launch.in_teams;
  const Word step = Word{gridDim.x} * kThreads >> (in_teams ? 5 : 0);
  Lane lane{launch, Lane::kCell, in_teams};
  if (!kIsFlat) lane.stack_base = Lane::stack_now();
  Word latest = 0;
  Word position = launch.first_lane + (thread_in_grid() >> (in_teams ? 5 : 0));
  while (position < launch.end_lane) {
    // Find the row.
    const Part part = launch.part_at(position);
    Rows& rows = *at<Rows>(part.rows);
    const Word number = rows.row_at(position - part.lanes_before);
    const Word first = position - part.lanes_before - rows.start_of(number);
    const Row row(part.rows, number, kNumbers, kReferences);
    Word words[kMapShared + kNumbers + kReferences];
    row.read_map(words);
    if (first == 0) {
      launch.outcome_clock(part.rows_before + number) = words[kMapClock];
      launch.outcome_frame(part.rows_before + number) = row.frame();
    }

    // Run this thread's cells of it.
    const Word cells = lesser(words[kMapLength] - first, launch.end_lane - position);
    latest = task(lane, words, {first, first + cells, step});
    if (launch.row_count == 1) break;
    raise(at<Frame>(row.frame())->clock, latest);
    position += cells <= step ? step : divide_up(cells, step) * step;
  }
  lane.check_tally();
  finish_thread_block(launch, lane.tally, latest);
}

}  // namespace epi::generated

#define EPI_KERNEL(number, ...)                                       \
  extern "C" __global__ void __launch_bounds__(kThreads, __VA_ARGS__) \
      epi_routine_##number(const __grid_constant__ Launch launch)

#define EPI_CALL_KERNEL(number, ...) \
  EPI_KERNEL(number, 1) { run_calls<task_##number, __VA_ARGS__>(launch, kEntry##number); }

/// Four thread blocks on a multiprocessor hold a thread to 64 registers.
#define EPI_FLAT_KERNEL(number, ...) \
  EPI_KERNEL(number, 4) { run_cells<task_##number, __VA_ARGS__, true>(launch); }

#define EPI_CELL_KERNEL(number, ...) \
  EPI_KERNEL(number, 1) { run_cells<task_##number, __VA_ARGS__, false>(launch); }

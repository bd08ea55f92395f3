#include "device/cpu/generated/core_launcher.hpp"

#include <dlfcn.h>

#include "device/cpu/generated/crew.hpp"

namespace epi::device::cpu {

using namespace generated;

namespace {

/// The words of the job that runs all rows of a launch.
struct RowJob {
  Word clock;
  const Launch* launch;
  const RoutineTraits* routine;
  Task task;
};

void run_row(Lane& lane, const RowJob& job, Word position, Word* words) {
  const Launch& launch = *job.launch;
  const RoutineTraits& routine = *job.routine;
  const std::span parts(launch.part_count == 1 ? &launch.only_part : launch.parts,
                        launch.part_count);
  const Part& part = *std::prev(std::ranges::upper_bound(parts, position, {}, &Part::rows_before));
  const Row row(part.rows, position - part.rows_before, routine.numbers, routine.references);
  launch.outcome_frame(position) = row.frame();
  if (routine.is_cell) {
    row.read_map(words);
    const bool makes_objects = routine.allocates && routine.reply_references > 0;
    launch.outcome_clock(position) = at<Frame>(row.frame())->clock =
        lane.services->spread(lane, job.task, words, routine.batch, makes_objects);
  } else {
    row.read_call(words);
    launch.outcome_clock(position) = job.task(lane, words, {0, 1});
    row.reply(words, routine.reply_numbers, routine.reply_references);
  }
}

Word run_rows(Lane& lane, Word* words, Span span) {
  const auto& job = *reinterpret_cast<const RowJob*>(words);
  // On the stack, since giving up destroys nothing.
  auto* own =
      static_cast<Word*>(__builtin_alloca((kMapShared + job.routine->task_words()) * sizeof(Word)));
  for (Word position = span.first; position < span.end; ++position)
    run_row(lane, job, position, own);
  return 0;
}

class CoreLauncher : public Launcher {
 public:
  CoreLauncher(Session& session, const CodeText& code, void* library, int threads)
      : session_(session), code_(code), library_(library), crew_(session, code, threads) {}

  void launch(int routine, Launch launch) override {
    const std::string name = "epi_routine_" + std::to_string(routine);
    RowJob job{0, &launch, &code_.routines[routine],
               reinterpret_cast<Task>(dlsym(library_, name.c_str()))};
    session_.note_launch();
    Tally& tally = launch.report->tally;
    tally = crew_.run({run_rows, &job.clock, 0, launch.row_count, 0, true}, launch.givens);
    tally.add(job.routine->entry, launch.row_count);
  }

  [[nodiscard]] Word held_bytes() const override { return crew_.store->held_bytes(); }
  void drop_objects() override { crew_.drop_objects(); }

 private:
  Session& session_;
  const CodeText& code_;
  void* library_;
  Crew crew_;
};

}  // namespace

std::unique_ptr<Launcher> core_launcher(Session& session, const CodeText& code, void* library,
                                        int threads) {
  return std::make_unique<CoreLauncher>(session, code, library, threads);
}

}  // namespace epi::device::cpu

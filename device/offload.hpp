// Hands the interpreter's rows to generated code, and takes back what comes of them.
#pragma once

#include "device/block_tables.hpp"
#include "device/generated/build.hpp"
#include "device/session.hpp"
#include "kernels/blocks/wave_state.hpp"

namespace epi::device {

class Offload {
 public:
  /// From now on, the interpreter diverts new rows of the routines' first blocks.
  Offload(Session& session, const BlockTables& tables, const CodeText& code, Launcher& launcher,
          kernels::Block* blocks, const Word* constants);

  [[nodiscard]] Launcher& launcher() const { return launcher_; }
  /// Leaves all rows to the interpreter from now on.
  void close();

  /// Diverts again the rows of routines that have rested for long enough.
  void note_wave();

  /// The free words that the heap should have for these batches.
  [[nodiscard]] Word words_for(std::vector<kernels::Batch> batches) const;

  /// Runs the batches. Rows to retry are put on the ready stack, which must have room for all, and
  /// whatever else the interpreter must go on with is returned.
  std::vector<kernels::Entry> run(std::vector<kernels::Batch> batches, kernels::WaveStatus& status,
                                  kernels::Entry* ready);

 private:
  /// The batches of one launch.
  struct Group {
    int routine;
    std::span<const kernels::Batch> batches;
    Word rows = 0;
    Word lanes = 0;
    Word outcome = 0;
  };

  /// A routine whose launches fail, or do too little, is left to the interpreter for ever longer.
  struct History {
    int failures = 0;  // one after another
    Word rests_until = 0;
    bool was_tried = false;
  };

  static std::vector<Group> group(std::vector<kernels::Batch>& batches);
  void launch(const Group& group, generated::Launch launch);
  void settle(const Group& group, const generated::Report& report,
              std::vector<kernels::Entry>& entries, kernels::Tally& tally);
  void divert(int routine, bool diverts);

  Session& session_;
  const BlockTables& tables_;
  const CodeText& code_;
  Launcher& launcher_;
  kernels::Block* blocks_;
  const Word* constants_;
  Geometry geometry_;
  std::vector<History> histories_;
  std::vector<int> resting_;
  Word waves_ = 0;
  bool is_closed_ = false;
  Word generosity_ = 1;   // doubles whenever a launch finds too little of the heap free
  Buffer<Word> reports_;  // after the Commons
  Buffer<generated::Part> parts_;
};

}  // namespace epi::device

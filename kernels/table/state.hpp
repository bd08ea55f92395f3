// The lists and the phase of a run on the channel table. All of it lives on the device.
#pragma once

#include "kernels/table/format.hpp"

namespace epi::kernels {

/// A wave goes through these in order. Each covers one list, whose items are independent.
enum class Phase : std::uint8_t {
  fire,     // tasks: run the continuations, which make new offers
  measure,  // channels: make room in the queues
  grow,     // slots: move the queues that are too long for one lane
  file,     // arrivals: put each offer in its queue
  plan,     // channels: decide who meets whom, as bundles
  scan,     // bundles: number their tasks
  pair,     // tasks: look up the two offers
  // The run has ended.
  quiet,
  out_of_rounds,
};

/// One reduction, or one receiver's part in a broadcast.
struct Task {
  enum Flags : std::uint8_t { kSenderGoesOn = 1, kImportant = 2, kBroadcast = 4, kDone = 8 };
  Word sender;
  Word receiver;
  std::int32_t index;  // among the sends that a Repeat makes at once
  std::int32_t flags;
};

struct Arrival {
  Word offer;
  Word queue;
  Word place;
};

/// Many tasks on one channel.
struct Bundle {
  /// One offer, or the slots from `first` on.
  struct Side {
    Word object;
    Word first;
  };
  static constexpr Word kOne = -1;
  Side senders;
  Side receivers;
  Word tasks;
  Word receiver_count;  // a broadcast's tasks go round the receivers once per sender
  std::int32_t flags;
  bool clears_receivers;
  bool counts_down;
};

template <class T>
struct List {
  T* items;
  Word count;
  Word capacity;
  Word wanted;
  Word buffer;  // the host's number for it, since lists change places

  EPI_INLINE bool fits(Word size) {
    wanted = size;
    return size <= capacity;
  }
};

/// A queue that gets new slots. No collection comes between their making and their use.
struct Growth {
  static constexpr int kMost = 16;
  Word channel;  // its place among the current ones
  Word sort;
  Word capacity;
  Word queue, slots;  // known once the slots are made
};

struct TableStatus {
  HeapCursor heap;
  Tally tally;
  Word round;
  Word idle_waves;  // since the last round
  Phase phase;
  Phase wide_phase;  // the phase, if all workers are to run it; else `quiet`
  bool finished;     // the phase has run
  bool important;    // this wave fires a round
  bool blocked;      // the phase needs the host to make room
  Word fault_reports;
  Word offers_expected;
  Word bundles_expected;
  Word work_before_round;
  Word growths_wanted;  // those past the most wait for a second measure
  Word growing_slots;
  Growth growths[Growth::kMost];

  // Roots of the heap, which the collector takes as three words in a row.
  Word round_name;  // marked conditionals wait on it
  Word outputs;
  Word trail;  // the longest, in a profiled run

  List<Task> tasks;
  List<Arrival> arrivals;
  List<Bundle> bundles;
  List<Word> ends;     // per bundle: the running sum of their tasks
  List<Word> current;  // the channels of this wave
  List<Word> active;   // those of the next
  List<Word> due;      // those of the next round
  List<Word> widths;
};

struct TableState {
  ProcessCode code;
  TableStatus* status;
  Fault* faults;       // per worker
  Word* waiting;       // per worker and prefix: offers made less offers taken
  Word* work_by_site;  // per prefix; null unless the run is profiled
  Word max_rounds;
  Word max_work;
  Word fuel;    // items that a lone worker handles in one launch
  Word narrow;  // the most items that it takes on in one phase
};

}  // namespace epi::kernels

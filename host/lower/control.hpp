// The code that moves processes on: clocks, calls, replies and joins.
#pragma once

#include "host/lower/clocks.hpp"

namespace epi::lower {

/// One way in which a process leaves its block without yet knowing where its reply goes.
struct Tail {
  enum class Is : std::uint8_t { reply, known_call, unknown_call };
  Is is;
  Cursor at;
  Symbolic value;  // the reply; of a call, only the shape of its result
  int routine = 0;
  Val block = kZero;
  std::vector<Val> arguments{};
};

/// How a process ends. With no tails it never replies.
struct Outcome {
  std::vector<Tail> tails;

  static Outcome reply(Cursor at, Symbolic value) {
    return {{{Tail::Is::reply, at, std::move(value)}}};
  }

  /// The one place at which the value is at hand, if there is one.
  [[nodiscard]] const Tail* settled() const {
    return tails.size() == 1 && tails[0].is == Tail::Is::reply ? tails.data() : nullptr;
  }
};

/// A reply channel.
struct Destination {
  Val frame;
  Val slot;
  Shape shape;
  bool is_cell = false;
};

struct Joined {
  Cursor at;
  std::vector<Symbolic> values;
};

struct Settings {
  bool fuse = true;
  bool profile = false;
};

class Control {
 public:
  Control(Routine& routine, int own_number, Shapes& shapes, Representation& values,
          Settings settings)
      : r_(routine),
        own_number_(own_number),
        shapes_(shapes),
        values_(values),
        settings_(settings) {}

  /// Opens the routine's first block, with the parameters that every call passes.
  std::pair<Cursor, Destination> enter(bool has_caller);
  Symbolic parameter(Point at, Shape shape);
  /// Which words of a call to an unknown function are references.
  static std::vector<bool> unknown_call_kinds(Settings settings);

  /// One important step.
  Cursor tick(Cursor at, Site site);

  Shape shape_of(const Outcome& outcome);
  /// Of two branches that started at `outer`; `mask` holds for the lanes of the first.
  Outcome merge(Point outer, Point first, Outcome yes, Point second, Outcome no);
  /// Waits for processes that started side by side. Nothing if one of them never replies.
  std::optional<Joined> join(const Cursor& start, std::vector<Outcome> outcomes);
  /// Runs `element` once for each index below `length`, and waits for the array of its replies.
  Joined spread(const Cursor& start, Val length,
                const std::function<Outcome(Cursor, Val)>& element);
  void deliver(Outcome outcome, const Destination& destination);
  void finish(const Cursor& at, const Symbolic& value);

 private:
  Cursor go_to_new_block(const Cursor& from, DraftBlock::Entered entered, Val length = kNoVal);
  /// Returns the frame, and the start of the block that it resumes.
  std::pair<Val, Cursor> new_frame(const Cursor& at, DraftBlock::Entered entered, Val pending);
  std::optional<Joined> join_in_frame(const Cursor& start, std::vector<Outcome> outcomes);

  void convert_replies(Outcome& outcome, Shape shape, bool is_cell);
  Operation exit_for(const Tail& tail, const Destination& destination);
  void merge_exit(Operation& into, const Operation& other, Point at);

  Routine& r_;
  int own_number_;
  Shapes& shapes_;
  Representation& values_;
  Settings settings_;
  Clocks clocks_{r_};
  Val own_frame_ = kNoVal;
};

}  // namespace epi::lower

// Makes guards, and finds which of them are structurally congruent.
#pragma once

#include <deque>

#include "host/theory/state.hpp"

namespace epi::theory {

class Guards {
 public:
  Guards(PowerAnalysis& analysis, ReferenceMeter& meter) : analysis_(analysis), meter_(meter) {}

  /// Adds a prefix or a conditional to the state. `scope` has the value of each name.
  void add(Process process, const std::vector<Datum>& scope, State& state);
  void add_kept(const std::string& note, Index name, State& state);

  [[nodiscard]] const Guard& of_class(Index congruence_class) const {
    return *classes_[congruence_class];
  }

 private:
  struct Entry {
    Guard guard;
    std::vector<Index> order;  // for each slot, its place among the names as they were met
  };

  Entry make(Process process);
  void describe_channel(Guard& guard);
  void classify(Guard& guard, const std::vector<Word>& text);

  PowerAnalysis& analysis_;
  ReferenceMeter& meter_;
  Pool keys_, texts_, ports_;
  std::deque<Entry> entries_;  // by key
  std::vector<const Guard*> classes_;
  static constexpr Word kWordsPerTick = 8;
  Word unpaid_words_ = 0;  // of texts that the meter has not been told of
  std::vector<Word> key_;
  std::vector<Index> met_;
};

}  // namespace epi::theory

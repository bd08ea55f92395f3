// Holds a search to its limits, and keeps some time and memory to sum up what it found.
#pragma once

#include "host/limits/watchdog.hpp"
#include "host/theory/graph.hpp"
#include "host/theory/theory.hpp"

namespace epi::theory {

class Budget {
 public:
  Budget(const SearchOptions& options, Search& search) : options_(options), search_(search) {}

  [[nodiscard]] ReferenceMeter& meter() { return meter_; }

  /// Notes the first limit that is reached, and returns whether `body` got through.
  bool spend(const std::function<void()>& body);
  /// The same, but a third of the memory is kept back, and a further second granted afterwards.
  bool spend_most(const std::function<void()>& body);

  void count(const Graph& graph);

 private:
  const SearchOptions& options_;
  Search& search_;
  RunOptions limits_ = options_.limits;
  Watchdog watchdog_{limits_};
  ReferenceMeter meter_{watchdog_};
};

}  // namespace epi::theory

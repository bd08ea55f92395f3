#include "host/theory/budget.hpp"

#include <fmt/format.h>

namespace epi::theory {

bool Budget::spend(const std::function<void()>& body) {
  Result stopped;
  try {
    body();
  } catch (const LimitReached& limit) {
    watchdog_.report(limit, meter_.max_bytes(), stopped);
  } catch (const std::bad_alloc&) {
    watchdog_.report({LimitReached::Of::memory}, 0, stopped);
  } catch (const Error& error) {
    if (error.status() != Status::limit) throw;
    stopped.status = Status::limit;
    stopped.error = error.diagnostic();
  } catch (const TooManyStates& excess) {
    stopped.status = Status::limit;
    stopped.error = {excess.by_size ? "the states grow too large; raise --max-states"
                                    : fmt::format("there are more than {}; raise --max-states",
                                                  counted(options_.max_states, "state"))};
  }
  search_.seconds = watchdog_.seconds();
  search_.interrupted = search_.interrupted || stopped.interrupted;
  if (stopped.status == Status::limit && !search_.limit) search_.limit = stopped.error;
  return stopped.status == Status::ok;
}

bool Budget::spend_most(const std::function<void()>& body) {
  meter_.reserve(meter_.max_bytes() / 3);
  const bool got_through = spend(body);
  meter_.reserve(0);
  if (limits_.timeout && !got_through) *limits_.timeout += 1;
  return got_through;
}

void Budget::count(const Graph& graph) {
  search_.states += graph.size();
  search_.transitions += graph.edge_count();
}

}  // namespace epi::theory

// Reads back the names that a finished run has sent on `o`.
#pragma once

#include "host/theory/machine.hpp"

namespace epi::theory {

struct Reading {
  std::vector<Value> values{};
  std::optional<Diagnostic> fault{};
};

/// More than one if a channel of a handle has several messages on offer.
std::vector<Reading> readings_of(Machine& machine, const State& state);

/// Numbers first and rising, so that equal multisets are equal lists.
void sort_outputs(std::vector<Value>& outputs);

}  // namespace epi::theory

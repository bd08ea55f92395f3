// Matchers for the larger idioms of Eπ that have a fast representation. Each accepts one exact
// form, in which the private names have no other use; recognise.cpp checks the parts left open.
#pragma once

#include <optional>

#include "host/calculus/term.hpp"

namespace epi::lower {

/// `names` bound around a composition of `parts`.
struct Restricted {
  std::span<const calculus::Name> names;
  std::span<const calculus::Process> parts;
};

Restricted split_restriction(const calculus::ProcessNode& process);

/// The prefix under a `!`, if it is an unmarked one with this action.
calculus::Process server_in(const calculus::ProcessNode& process, calculus::Action action);

/// Whether the process is `[v relation 0] …` on a plain term v.
bool tests_against_zero(const calculus::ProcessNode& process, Operator relation);

/// An array that is built, and announced by a receive on `done`.
struct BuiltArray {
  calculus::Name handle;
  calculus::Process done;
  calculus::Process next;
  calculus::Name items;  // where the cells or results arrive
  std::vector<calculus::Name> counters;
};

/// new r d h. (Repeat(n, r, d) | !r(i, v). Cell(h, i, v) | d(). (!h@len<n> | next))
std::optional<BuiltArray> match_iota(const calculus::ProcessNode& process, calculus::Name n);

/// new h' vals count done. h@all:<vals>. (Repeat(n, count, done)
///   | !vals(i, x). new r. f<x, r>. r(v). count(_, _). Cell(h', i, v) | done(). next | !h'@len<n>)
std::optional<BuiltArray> match_map(const calculus::ProcessNode& process, calculus::Name f,
                                    calculus::Name h, calculus::Name n);

}  // namespace epi::lower

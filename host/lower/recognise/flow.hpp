// An Eπ term whose every channel meets the side condition of a fast representation.
//
// Such a process owes one reply on one channel, and each node is one idiom that works towards it.
// The side conditions are listed in docs/architecture.md and checked in recognise.cpp.
#pragma once

#include "host/calculus/writes.hpp"

namespace epi::lower {

using calculus::Name;
using calculus::Term;

enum class Idiom : std::uint8_t {
  reply,     // o<terms[0]>
  call,      // terms[0]<terms[1], o>
  await,     // runs all children but the last, and receives their replies as `names`
  let,       // applies a function that is used nowhere else: names[0] = children[0]
  branch,    // [terms[0] != 0] children[0], children[1]
  tuple,     // names[0] = (terms)
  array,     // names[0] = [terms]
  unpack,    // names = terms[0]@tup
  callable,  // terms[0]@fun()
  size,      // names[0] = terms[0]@len
  index,     // names = terms[0]@terms[1], behind the test of the sign
  iota,      // names[0] = the cells below terms[0]
  map,       // names[0] = terms[0] applied to the cells of terms[1]
  write,     // o<the `write` of the terms>
};

struct Flow {
  Idiom idiom;
  Site site;
  bool marked = false;
  std::vector<Term> terms{};
  std::vector<Name> names{};
  std::vector<const Flow*> children{};  // the last is what follows
  calculus::Write write{};
  bool ends_marked = false;  // a scatter or a reduction
};

struct Group;

struct Function {
  Name name;
  Name parameter;
  const Group* group;
  const Flow* body = nullptr;
  std::size_t size = 0;  // in nodes
  bool mentions_itself = false;
};

/// Functions that may call each other. They share one closure row.
struct Group {
  /// The outer values that they need, also by way of other functions.
  std::vector<Name> captures;
};

struct FlowProgram {
  std::deque<Flow> nodes;
  std::deque<calculus::TermNode> subjects;  // channels, as terms
  std::deque<Function> functions;
  std::deque<Group> groups;
  std::vector<const Function*> function_named;  // per name; null for all but functions
  /// Per name, how its channel is held; empty for one that only stands for a value.
  std::vector<std::string_view> held_as;
  const Flow* root = nullptr;
  bool has_floats = false;
};

/// The side condition that a term fails, and where.
struct Obstacle {
  Site site;
  std::string reason;
};

/// Throws Obstacle.
FlowProgram recognise(const calculus::Module& module);

}  // namespace epi::lower

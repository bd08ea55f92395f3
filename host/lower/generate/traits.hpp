// What the generator must know about each routine and all that it may call.
#pragma once

#include "device/generated/code_text.hpp"
#include "host/lower/form/form.hpp"

namespace epi::lower {

struct Traits : device::RoutineTraits {
  Word statements = 0;
  bool loops = false;             // calls itself last
  bool calls_itself = false;      // other than last
  bool hands_on_replies = false;  // passes an object that one call gave it to another
  bool writes = false;
  bool stores_references = false;
  bool is_leaf = false;         // calls nothing else
  bool leaves_objects = false;  // that its own statements made, or its callees replied with
};

/// One for each routine, and a last one that stands for a call of any closure.
std::vector<Traits> find_traits(const Form& form);

/// The routine that a call runs, or the last entry of the traits.
Word callee_of(const Form& form, const Call& call);

/// What a body counts whenever it runs, apart from its calls.
Tally certain_counts(const Body& body);

}  // namespace epi::lower

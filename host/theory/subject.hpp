// A subject's term, and the machine that reduces it.
#pragma once

#include "host/theory/machine.hpp"
#include "host/theory/theory.hpp"

namespace epi::theory {

class Loaded {
  calculus::Module module_;

 public:
  /// The subject must outlive this.
  Loaded(const Subject& subject, Observer observer, ReferenceMeter& meter);

  Process root;
  Machine machine;
};

/// The context, with the subject's term in each hole, or beside it if it has none.
Subject in_context(const Source& context, const Subject& subject);

}  // namespace epi::theory

// The passes over the typed form. None of them changes a value, a figure or a fault.
#pragma once

#include "host/lower/form/form.hpp"

namespace epi::lower {

/// Drops the routines that nothing calls, such as those of shapes that then grew.
void prune_routines(Form& form);

/// Replaces a parameter by the constant that all callers pass.
void propagate_constants(Form& form);

/// Drops the statements, results and parameters that nothing reads.
void sweep_values(Form& form);

/// Answers each question of ownership, so that an update can spare the copy of its array.
void track_ownership(Form& form);

/// Counts what both arms of a branch have in common outside it, and turns a small branch that
/// cannot fault into choices between values.
void flatten_branches(Form& form);

/// Numbers the demands in the order of the source. Faults of one round are told apart by that
/// number, so it must not depend on how code was copied.
void number_demands(Form& form);

}  // namespace epi::lower

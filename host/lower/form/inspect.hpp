// Checking and printing the typed form.
#pragma once

#include "host/lower/form/form.hpp"

namespace epi::lower {

/// Throws std::logic_error, naming the routine and the rule, if the form is not well made.
void verify(const Form& form);

std::string print_form(const Form& form, const Source& source);

/// "work 1, comm 3, broadcast 0, conditional 0"
std::string describe_tally(const Tally& tally);
/// Such as "tuple of 2".
std::string describe_header(Word header);

}  // namespace epi::lower

// The findings of a search as JSON, and as text for a person.
#pragma once

#include "host/run/report.hpp"
#include "host/theory/theory.hpp"

namespace epi::theory {

/// The sources give the lines of the reductions.
Json json_of(const Exploration& found, const Source& source);
Json json_of(const Equivalence& found);
Json json_of(const Correspondence& found);

std::string text_of(const Exploration& found);
std::string text_of(const Equivalence& found);
std::string text_of(const Correspondence& found);

/// "12 states, 17 transitions; 0.001 s"
std::string summary_of(const Search& search);

}  // namespace epi::theory

// Cures for the usual slips: misspelt names, and habits from Futhark.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace epi::butf {

/// Empty if there is nothing useful to say.
std::string hint_for_unbound(std::string_view name, const std::vector<std::string_view>& known);

/// For a call that did not pass a tuple: `f a b` at the start of `call` gives `write: f (a, b)`.
std::string hint_for_curried(std::string_view call, std::size_t arity);

}  // namespace epi::butf

// The options of a run by name, so that the command line, job files and Python read them alike.
#pragma once

#include <span>
#include <string_view>

#include "epi/epi.hpp"

namespace epi {

struct Options {
  CompileOptions compile;
  RunOptions run;
};

struct OptionSpec {
  enum class For : std::uint8_t { compiling, lowering, running };
  std::string_view name;
  For stage;
  std::string_view value;  // as shown in the help; empty for a switch
  std::string_view help;
  void (*set)(Options&, const std::string&);
};

constexpr std::string_view kUnknownOption = "there is no option";

std::span<const OptionSpec> option_specs();

/// `_` may stand for `-` in the name, and `fuse` and `flatten` for the negated switches.
/// Throws Error.
void set_option(Options& options, std::string name, const std::string& value);

/// A whole number, such as 1000, 1_000 or 1e3. Throws Error.
std::int64_t parse_count(const std::string& text);

}  // namespace epi

// Programs that state their own results, in Futhark's comment blocks.
#pragma once

#include "host/run/options.hpp"
#include "host/support/files.hpp"

namespace epi {

struct TestOutcome {
  int line;             // where the case starts
  std::string problem;  // empty if it passed
};

/// Runs every case that the file states. Throws Error if the file or a block cannot be read.
std::vector<TestOutcome> run_stated_results(const std::filesystem::path& path,
                                            const std::string& bytes, const Options& options,
                                            const Sink& note);

}  // namespace epi

// What an Eπ run leaves behind: outputs to read back, or the reason why it is stuck.
#pragma once

#include <functional>

#include "host/calculus/term.hpp"
#include "host/values/read_back.hpp"

namespace epi::calculus {

/// A send that waits on one of a handle's channels.
struct OnOffer {
  Label label;
  kernels::Item index;
  std::vector<kernels::Item> message;
};

/// What a handle with these sends stands for.
Opened open_handle(const std::vector<OnOffer>& offers);

/// `site` and `op` are those of the operation, comparison or prefix that failed.
Diagnostic explain_flaw(const Source& source, kernels::Flaw flaw, Site site, Operator op,
                        Word first, Word second);

/// For a run without output, given how many copies of each prefix still wait.
Diagnostic explain_silence(const Source& source, const Module& module,
                           std::vector<std::pair<Process, Word>> waiting);

}  // namespace epi::calculus

// Turns the typed form into C++, one text for CPU cores and GPUs. See kernels/generated.
#pragma once

#include "device/generated/code_text.hpp"
#include "host/lower/form/form.hpp"

namespace epi::lower {

/// For a form that is fused and not profiled. Throws Obstacle if it is too large for a compiler.
device::CodeText generate(const Form& form);

}  // namespace epi::lower

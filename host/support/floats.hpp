// Floats as text, and the narrower floats of files.
#pragma once

#include <cstdint>
#include <string>

namespace epi {

/// The fewest digits that read back the same, and never like an integer: 2.0, 1e+300, -inf, nan.
std::string spell_float(double x);

double from_half(std::uint16_t bits);
/// The nearest float of 16, 32 or 64 bits.
double rounded_to_width(double x, int bits);

}  // namespace epi

#include "host/support/floats.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace epi {

std::string spell_float(double x) {
  if (std::isnan(x)) return "nan";
  const std::string digits = fmt::format("{}", x);
  return digits.find_first_of(".en") == std::string::npos ? digits + ".0" : digits;
}

double from_half(std::uint16_t bits) {
  const int exponent = bits >> 10 & 31;
  const int fraction = bits & 1023;
  const double size =
      exponent == 31 ? (fraction != 0 ? NAN : INFINITY)
                     : std::ldexp(fraction + (exponent > 0 ? 1024 : 0), std::max(exponent, 1) - 25);
  return bits >> 15 != 0 ? -size : size;
}

double rounded_to_width(double x, int bits) {
  if (bits == 64 || x == 0 || !std::isfinite(x)) return x;
  const int digits = bits == 16 ? 10 : 23;
  const int highest = bits == 16 ? 15 : 127;
  const int last_place = std::max(std::ilogb(x), 1 - highest) - digits;
  const double near = std::ldexp(std::nearbyint(std::ldexp(x, -last_place)), last_place);
  return near != 0 && std::ilogb(near) > highest ? std::copysign(INFINITY, x) : near;
}

}  // namespace epi

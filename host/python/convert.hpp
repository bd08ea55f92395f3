// Python objects as values, and back. Neither direction recurses, as nesting may be very deep.
#pragma once

#include <nanobind/nanobind.h>

#include "epi/value.hpp"

namespace epi::python {

/// Throws Error for anything but integers, lists, tuples and arrays of integers.
Value to_value(nanobind::handle object);

/// Regular arrays of numbers become NumPy arrays.
nanobind::object to_python(const Value& value);

}  // namespace epi::python

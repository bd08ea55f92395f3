// Files that wrap their data: NumPy's .npz, JSON objects, and the formats that epi only names.
#pragma once

#include <string_view>

#include "epi/result.hpp"

namespace epi {

bool is_zip(std::string_view bytes);
/// The arrays with their names, in order. Throws Error, with no place.
std::vector<std::pair<std::string, Value>> read_npz(std::string_view bytes);

/// The `value` of a result of `epi run --json`, as text, if the bytes are one.
std::optional<std::string> value_in_result(std::string_view bytes);

/// Throws Error, which says how to convert it, if the bytes are in a known format that is not read.
void refuse_foreign_format(const std::string& name, std::string_view bytes);

}  // namespace epi

// Regular arrays of numbers, as the binary formats and NumPy hold them.
#pragma once

#include <optional>
#include <string_view>

#include "epi/result.hpp"

namespace epi {

using Dimensions = std::vector<std::int64_t>;

/// Integers of one type, side by side.
struct RawTensor {
  Dimensions dimensions;
  int item_bytes = 8;
  bool is_signed = true;
  bool is_bool = false;
  bool big_endian = false;
  bool column_major = false;
};

/// Takes the tensor's items off the front of `bytes`. Throws Error, with no place.
Value read_tensor(const RawTensor& tensor, std::string_view& bytes);

/// Nothing unless the value is a number or a regular array of numbers.
std::optional<Dimensions> dimensions_of(const Value& value);

/// Calls visit(span) for each innermost row of a regular value, in order.
template <class Visit>
void for_each_row(const Value& value, const Visit& visit) {
  if (value.kind() == Value::Kind::number) {
    const std::int64_t number = value.number();
    return visit(std::span(&number, 1));
  }
  if (value.holds_numbers()) return visit(value.numbers());
  for (std::size_t k = 0; k < value.size(); ++k) for_each_row(value[k], visit);
}

// These take one value off the front of `bytes`, and throw Error with no place.
Value read_futhark_binary(std::string_view& bytes);
Value read_npy(std::string_view& bytes);

std::string futhark_binary_header(const Dimensions& dimensions);
std::string npy_header(const Dimensions& dimensions);

constexpr std::string_view kNpyMagic = "\x93NUMPY";

}  // namespace epi

// Regular arrays of numbers, as the binary formats and NumPy hold them.
#pragma once

#include <optional>
#include <string_view>

#include "epi/result.hpp"
#include "host/support/files.hpp"

namespace epi {

using Dimensions = std::vector<std::int64_t>;

/// Numbers of one type, side by side.
struct RawTensor {
  Dimensions dimensions;
  int item_bytes = 8;
  bool is_signed = true;
  bool is_bool = false;
  bool big_endian = false;
  bool column_major = false;
  bool is_float = false;
};

/// Takes the tensor's items off the front of `bytes`. Throws Error, with no place.
Value read_tensor(const RawTensor& tensor, std::string_view& bytes);

/// Nothing unless the value is a number or a regular array of numbers. If some are floats, the
/// others must be exactly so too.
std::optional<Dimensions> dimensions_of(const Value& value);

/// The numbers of a regular value, in order and in 8 bytes each: as floats, if it has any.
void write_items(const Value& value, const Sink& sink);

// These take one value off the front of `bytes`, and throw Error with no place.
Value read_futhark_binary(std::string_view& bytes);
Value read_npy(std::string_view& bytes);

std::string futhark_binary_header(const Dimensions& dimensions, bool of_floats);
std::string npy_header(const Dimensions& dimensions, bool of_floats);

constexpr std::string_view kNpyMagic = "\x93NUMPY";

}  // namespace epi

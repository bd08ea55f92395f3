// The headers of Futhark's binary format and of NumPy's .npy.
#include <fmt/format.h>

#include <charconv>
#include <cstring>

#include "host/values/tensor.hpp"

namespace epi {

namespace {

std::string_view take(std::string_view& bytes, std::size_t count) {
  if (bytes.size() < count) throw Error("the header is truncated");
  const std::string_view taken = bytes.substr(0, count);
  bytes.remove_prefix(count);
  return taken;
}

std::int64_t take_number(std::string_view& bytes, std::size_t width) {
  std::int64_t number = 0;
  std::memcpy(&number, take(bytes, width).data(), width);
  return number;
}

void append_number(std::string& bytes, std::int64_t number, std::size_t width) {
  bytes.append(reinterpret_cast<const char*>(&number), width);
}

[[noreturn]] void refuse_type(std::string_view type) {
  std::string shown(type.substr(0, 16));
  std::erase_if(shown, [](char letter) { return letter <= ' ' || letter > '~'; });
  throw Error(
      fmt::format("the items have the unsupported type `{}`, and numbers here are integers and "
                  "floats of up to 64 bits",
                  shown));
}

/// What follows `'key':` in the header, which is a Python dictionary.
std::string_view npy_field(std::string_view header, std::string_view key) {
  const std::size_t colon = header.find(':', header.find(key));
  const std::size_t start = header.find_first_not_of(": ", colon);
  if (start == std::string_view::npos) throw Error(fmt::format("the .npy header has no `{}`", key));
  return header.substr(start);
}

Dimensions npy_dimensions(std::string_view field) {
  const std::size_t end = field.find(')');
  if (field[0] != '(' || end == std::string_view::npos)
    throw Error("the .npy header's shape is not a tuple");
  Dimensions dimensions;
  for (std::size_t at = 1; (at = field.find_first_not_of(", L", at)) < end;) {
    const auto [stop, error] =
        std::from_chars(field.data() + at, field.data() + end, dimensions.emplace_back());
    if (error != std::errc())
      throw Error("the .npy header's shape has a size that is no 64-bit number");
    at = stop - field.data();
  }
  return dimensions;
}

}  // namespace

Value read_futhark_binary(std::string_view& bytes) {
  take(bytes, 1);
  if (const std::int64_t version = take_number(bytes, 1); version != 2) {
    throw Error(
        fmt::format("this is version {} of Futhark's binary format, and only 2 is known", version));
  }
  RawTensor tensor{Dimensions(take_number(bytes, 1))};
  std::string_view type = take(bytes, 4);
  type.remove_prefix(std::min<std::size_t>(type.find_first_not_of(' '), 3));
  const std::string_view bits = type.substr(1);
  tensor.is_bool = type == "bool";
  tensor.is_signed = type[0] == 'i';
  tensor.item_bytes = tensor.is_bool || bits == "8" ? 1
                      : bits == "16"                ? 2
                      : bits == "32"                ? 4
                      : bits == "64"                ? 8
                                                    : 0;
  tensor.is_float = type[0] == 'f' && tensor.item_bytes > 1;
  if (tensor.item_bytes == 0 ||
      !(tensor.is_bool || tensor.is_signed || tensor.is_float || type[0] == 'u'))
    refuse_type(type);
  for (std::int64_t& size : tensor.dimensions) size = take_number(bytes, 8);
  return read_tensor(tensor, bytes);
}

Value read_npy(std::string_view& bytes) {
  take(bytes, kNpyMagic.size());
  const std::int64_t version = take_number(bytes, 1);
  if (version < 1 || version > 3)
    throw Error(fmt::format("this is version {} of .npy, and only 1 to 3 are known", version));
  take(bytes, 1);
  const std::string_view header = take(bytes, take_number(bytes, version == 1 ? 2 : 4));

  std::string_view type = npy_field(header, "descr");
  if (type[0] != '\'' && type[0] != '"') refuse_type("record");
  type = type.substr(1, type.find(type[0], 1) - 1);
  const std::string_view code = type.substr(std::min(type.find_first_not_of("<>|="), type.size()));
  const bool is_integer = code.size() == 2 && (code[0] == 'i' || code[0] == 'u') &&
                          std::string_view("1248").find(code[1]) != std::string_view::npos;
  const bool is_float = code == "f2" || code == "f4" || code == "f8";
  if (!is_integer && !is_float && code != "b1") refuse_type(type);

  const std::string_view order = npy_field(header, "fortran_order");
  if (!order.starts_with("True") && !order.starts_with("False"))
    throw Error("the .npy header's fortran_order is neither True nor False");
  return read_tensor({npy_dimensions(npy_field(header, "shape")), code[1] - '0', code[0] == 'i',
                      code[0] == 'b', type[0] == '>', order[0] == 'T', is_float},
                     bytes);
}

std::string futhark_binary_header(const Dimensions& dimensions, bool of_floats) {
  std::string bytes = "b\x02";
  append_number(bytes, std::ssize(dimensions), 1);
  bytes += of_floats ? " f64" : " i64";
  for (const std::int64_t size : dimensions) append_number(bytes, size, 8);
  return bytes;
}

std::string npy_header(const Dimensions& dimensions, bool of_floats) {
  constexpr std::size_t kAlignment = 64;
  std::string fields = fmt::format("{{'descr': '<{}8', 'fortran_order': False, 'shape': ({}{}), }}",
                                   of_floats ? 'f' : 'i', fmt::join(dimensions, ", "),
                                   dimensions.size() == 1 ? "," : "");
  std::string bytes(kNpyMagic);
  append_number(bytes, 1, 2);
  fields.append(kAlignment - 1 - (bytes.size() + 2 + fields.size()) % kAlignment, ' ');
  append_number(bytes, std::ssize(fields) + 1, 2);
  return bytes + fields + '\n';
}

}  // namespace epi

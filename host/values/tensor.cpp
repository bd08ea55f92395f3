#include "host/values/tensor.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cstring>
#include <utility>

#include "host/support/floats.hpp"

namespace epi {

static_assert(std::endian::native == std::endian::little);

namespace {

constexpr std::size_t kMaxRank = 255;

class TensorReader {
 public:
  TensorReader(const RawTensor& tensor, const char* items) : tensor_(tensor), items_(items) {
    const std::size_t rank = tensor.dimensions.size();
    strides_.resize(rank);
    std::uint64_t stride = tensor.item_bytes;
    for (std::size_t k = 0; k < rank; ++k) {
      const std::size_t axis = tensor.column_major ? k : rank - 1 - k;
      strides_[axis] = stride;
      stride *= tensor.dimensions[axis];
    }
  }

  [[nodiscard]] Value read(std::size_t axis, std::uint64_t offset) const {
    if (axis == strides_.size())
      return tensor_.is_float ? Value::floating(float_item(offset)) : Value(item(offset));
    const auto size = static_cast<std::size_t>(tensor_.dimensions[axis]);
    if (axis + 1 < strides_.size()) {
      std::vector<Value> rows(size);
      for (std::size_t k = 0; k < size; ++k) rows[k] = read(axis + 1, offset + k * strides_[axis]);
      return Value::array_of(std::move(rows));
    }
    return tensor_.is_float ? Value::float_array(row(size, offset, &TensorReader::float_item))
                            : Value::array(row(size, offset, &TensorReader::item));
  }

 private:
  template <class T>
  [[nodiscard]] std::vector<T> row(std::size_t size, std::uint64_t offset,
                                   T (TensorReader::*one)(std::uint64_t) const) const {
    std::vector<T> numbers(size);
    if (size > 0 && strides_.back() == 8 && tensor_.item_bytes == 8 &&
        (tensor_.is_signed || tensor_.is_float) && !tensor_.big_endian) {
      std::memcpy(numbers.data(), items_ + offset, 8 * size);
    } else {
      for (std::size_t k = 0; k < size; ++k)
        numbers[k] = (this->*one)(offset + k * strides_.back());
    }
    return numbers;
  }

  [[nodiscard]] std::uint64_t bits_at(std::uint64_t offset) const {
    const int width = tensor_.item_bytes;
    std::uint64_t bits = 0;
    for (int k = 0; k < width; ++k) {
      bits = bits << 8 |
             static_cast<unsigned char>(items_[offset + (tensor_.big_endian ? k : width - 1 - k)]);
    }
    return bits;
  }

  [[nodiscard]] double float_item(std::uint64_t offset) const {
    const std::uint64_t bits = bits_at(offset);
    if (tensor_.item_bytes == 2) return from_half(static_cast<std::uint16_t>(bits));
    if (tensor_.item_bytes == 4) return std::bit_cast<float>(static_cast<std::uint32_t>(bits));
    return std::bit_cast<double>(bits);
  }

  [[nodiscard]] std::int64_t item(std::uint64_t offset) const {
    const int width = tensor_.item_bytes;
    const std::uint64_t bits = bits_at(offset);
    if (tensor_.is_bool) return bits != 0 ? 1 : 0;
    if (!tensor_.is_signed && bits >> 63 != 0)
      throw Error(fmt::format("{} does not fit in 64 bits, signed", bits));
    const int spare = tensor_.is_signed ? 64 - 8 * width : 0;
    return static_cast<std::int64_t>(bits << spare) >> spare;
  }

  const RawTensor& tensor_;
  const char* items_;
  std::vector<std::uint64_t> strides_;
};

bool is_exact_as_float(std::int64_t number) {
  constexpr std::int64_t kExact = std::int64_t{1} << 53;
  return number >= -kExact && number <= kExact;
}

bool has_dimensions(const Value& value, std::span<const std::int64_t> dimensions, bool as_floats) {
  if (dimensions.empty()) {
    return value.kind() == Value::Kind::floating ||
           (value.kind() == Value::Kind::number &&
            (!as_floats || is_exact_as_float(value.number())));
  }
  if (value.kind() != Value::Kind::array || std::cmp_not_equal(value.size(), dimensions[0]))
    return false;
  if (value.holds_floats() || (value.holds_numbers() && !as_floats)) return dimensions.size() == 1;
  for (std::size_t k = 0; k < value.size(); ++k) {
    if (!has_dimensions(value[k], dimensions.subspan(1), as_floats)) return false;
  }
  return true;
}

template <class T>
void write_row(std::span<const T> row, const Sink& sink) {
  sink({reinterpret_cast<const char*>(row.data()), row.size_bytes()});
}

void write_items_as(const Value& value, bool as_floats, const Sink& sink) {
  if (value.holds_floats()) return write_row(value.floats(), sink);
  if (value.holds_numbers() && !as_floats) return write_row(value.numbers(), sink);
  for (std::size_t k = 0; k < value.size(); ++k) write_items_as(value[k], as_floats, sink);
  if (value.kind() == Value::Kind::array) return;
  const auto bits = as_floats ? std::bit_cast<std::int64_t>(value.as_double()) : value.number();
  write_row(std::span(&bits, 1), sink);
}

}  // namespace

Value read_tensor(const RawTensor& tensor, std::string_view& bytes) {
  // Empty rows take no bytes in a file, so their number needs a limit of its own.
  constexpr double kMostSpareRows = 1 << 20;
  constexpr double kMostRowsPerItem = 64;  // as many as NumPy has dimensions
  if (tensor.dimensions.size() > kMaxRank)
    throw Error("the array is past the limit of 255 dimensions");
  double items = 1;
  double rows = 0;
  for (const std::int64_t size : tensor.dimensions) {
    if (size < 0) throw Error(fmt::format("the header gives the impossible size {}", size));
    rows += items;
    items = std::min(items * static_cast<double>(size), 1e30);
  }
  const double needed = items * tensor.item_bytes;
  if (needed > static_cast<double>(bytes.size())) {
    throw Error(
        fmt::format("the data is truncated: the header promises {:.0f} bytes, but {} follow",
                    needed, bytes.size()));
  }
  if (rows > kMostRowsPerItem * items + kMostSpareRows)
    throw Error("the header is past the limit of 1048576 rows without items");
  Value value = TensorReader(tensor, bytes.data()).read(0, 0);
  bytes.remove_prefix(static_cast<std::size_t>(needed));
  return value;
}

std::optional<Dimensions> dimensions_of(const Value& value) {
  Dimensions dimensions;
  for (Value inner = value; inner.kind() == Value::Kind::array;
       inner = inner.size() > 0 ? inner[0] : Value()) {
    if (dimensions.size() == kMaxRank) return std::nullopt;
    dimensions.push_back(static_cast<std::int64_t>(inner.size()));
  }
  return has_dimensions(value, dimensions, value.has_floats()) ? std::optional(dimensions)
                                                               : std::nullopt;
}

void write_items(const Value& value, const Sink& sink) {
  write_items_as(value, value.has_floats(), sink);
}

}  // namespace epi

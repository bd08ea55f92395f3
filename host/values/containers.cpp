#include "host/values/containers.hpp"

#include <fmt/format.h>
#define ZLIB_CONST
#include <zlib.h>

#include <cstring>
#include <nlohmann/json.hpp>
#include <utility>

#include "device/cpu/host_memory.hpp"
#include "host/support/encoding.hpp"
#include "host/values/tensor.hpp"

namespace epi {

namespace {

[[noreturn]] void refuse_archive() { throw Error("the .npz archive is damaged or truncated"); }

std::string_view part_of(std::string_view bytes, std::uint64_t from, std::uint64_t size) {
  if (from > bytes.size() || size > bytes.size() - from) refuse_archive();
  return bytes.substr(from, size);
}

std::uint64_t field(std::string_view bytes, std::uint64_t from, std::size_t width) {
  std::uint64_t number = 0;
  std::memcpy(&number, part_of(bytes, from, width).data(), width);
  return number;
}

std::string inflated(std::string_view packed, std::uint64_t size) {
  constexpr std::uint64_t kBestRatio = 1040;
  constexpr std::uint64_t kMostAtOnce = 1 << 30;
  if (size / kBestRatio > packed.size()) refuse_archive();
  if (size > static_cast<std::uint64_t>(device::cpu::usable_host_bytes()) / 2)
    throw Error("the archive unpacks to more than the memory at hand");
  std::string bytes(size, '\0');
  z_stream stream{};
  stream.next_in = reinterpret_cast<const Bytef*>(packed.data());
  stream.next_out = reinterpret_cast<Bytef*>(bytes.data());
  int code = inflateInit2(&stream, -MAX_WBITS);
  while (code == Z_OK) {
    stream.avail_in = std::min(packed.size() - stream.total_in, kMostAtOnce);
    stream.avail_out = std::min(size - stream.total_out, kMostAtOnce);
    code = inflate(&stream, Z_NO_FLUSH);
  }
  inflateEnd(&stream);
  if (code != Z_STREAM_END || stream.total_out != size) refuse_archive();
  return bytes;
}

/// From an entry of the archive's directory.
std::string member_of(std::string_view archive, std::string_view entry) {
  constexpr std::uint64_t kElsewhere = 0xFFFFFFFF;
  std::string_view extra = part_of(entry, 46 + field(entry, 28, 2), field(entry, 30, 2));
  while (!extra.empty() && field(extra, 0, 2) != 1)
    extra.remove_prefix(part_of(extra, 0, 4 + field(extra, 2, 2)).size());
  std::uint64_t next_wide = 4;
  const auto number = [&](std::size_t place) {
    const std::uint64_t narrow = field(entry, place, 4);
    return narrow != kElsewhere ? narrow : field(extra, std::exchange(next_wide, next_wide + 8), 8);
  };
  const std::uint64_t size = number(24);
  const std::uint64_t packed_size = number(20);
  const std::uint64_t start = number(42);
  const std::string_view header = part_of(archive, start, 30);
  const std::string_view packed =
      part_of(archive, start + 30 + field(header, 26, 2) + field(header, 28, 2), packed_size);
  std::string bytes = field(entry, 10, 2) == 0 ? std::string(packed) : inflated(packed, size);
  if (crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()) != field(entry, 16, 4))
    refuse_archive();
  return bytes;
}

}  // namespace

bool is_zip(std::string_view bytes) { return bytes.starts_with("PK\3\4"); }

std::vector<std::pair<std::string, Value>> read_npz(std::string_view bytes) {
  const std::size_t end = bytes.rfind("PK\5\6");
  if (end == std::string_view::npos) refuse_archive();
  std::uint64_t place = field(bytes, end + 16, 4);
  if (place == 0xFFFFFFFF)
    place = field(part_of(bytes, field(part_of(bytes, end - 20, 20), 8, 8), 56), 48, 8);
  std::vector<std::pair<std::string, Value>> arrays;
  while (part_of(bytes, place, 4) == "PK\1\2") {
    const std::string_view entry = bytes.substr(place);
    const std::string_view name = part_of(entry, 46, field(entry, 28, 2));
    if (!name.ends_with(".npy")) {
      const bool is_sheet = bytes.find("xl/workbook") != std::string_view::npos ||
                            bytes.find("spreadsheet") != std::string_view::npos;
      throw Error(is_sheet ? "this is a spreadsheet (.xlsx or .ods); save the sheet as CSV"
                           : "this is a zip archive of other files than .npy; unzip it first");
    }
    const std::string member = member_of(bytes, entry);
    std::string_view rest = member;
    if (!rest.starts_with(kNpyMagic)) refuse_archive();
    arrays.emplace_back(name.substr(0, name.size() - 4), read_npy(rest));
    place += 46 + name.size() + field(entry, 30, 2) + field(entry, 32, 2);
  }
  if (arrays.empty()) refuse_archive();
  return arrays;
}

std::optional<std::string> value_in_result(std::string_view bytes) {
  constexpr int kMaxDepth = 1000;
  constexpr std::size_t kStart = 16;
  if (bytes.substr(0, kStart).find('{') == std::string_view::npos) return std::nullopt;
  const std::string text = decode_text(std::string(bytes)).value_or("");
  if (text.find("\"status\"") == std::string::npos) return std::nullopt;
  const auto is_shallow = [](int depth, nlohmann::json::parse_event_t, nlohmann::json&) {
    if (depth > kMaxDepth) throw Error("the result is past the nesting limit of 1000 levels");
    return true;
  };
  const nlohmann::json result = nlohmann::json::parse(text, is_shallow, false);
  if (!result.is_object()) return std::nullopt;
  if (!result.contains("value")) throw Error("this is the result of a run that has no value");
  return result["value"].dump();
}

void refuse_foreign_format(const std::string& name, std::string_view bytes) {
  constexpr std::string_view kThroughNumpy = "load it in Python, and write it with numpy.save";
  constexpr std::string_view kThroughPandas = "load it with pandas, and write it with to_csv";
  struct Foreign {
    std::string_view magic, what, cure;
  };
  for (const auto& [magic, what, cure] : std::initializer_list<Foreign>{
           {"\x1F\x8B", "compressed with gzip", "unpack it with gunzip"},
           {"BZh", "compressed with bzip2", "unpack it with bunzip2"},
           {"\xFD"
            "7zXZ",
            "compressed with xz", "unpack it with unxz"},
           {"\x28\xB5\x2F\xFD", "compressed with zstd", "unpack it with unzstd"},
           {"\xD0\xCF\x11\xE0", "an Excel workbook (.xls)", "save the sheet as CSV"},
           {"PAR1", "a Parquet file", kThroughPandas},
           {"ARROW1", "an Arrow or Feather file", kThroughPandas},
           {"SQLite format", "an SQLite database", "export the table with sqlite3 -csv"},
           {"\x89HDF", "an HDF5 file", kThroughNumpy},
           {"MATLAB ", "a MATLAB file", kThroughNumpy},
           {"%%MatrixMarket", "a Matrix Market file", kThroughNumpy},
           {"\x80\x02", "a Python pickle", kThroughNumpy},
           {"\x80\x03", "a Python pickle", kThroughNumpy},
           {"\x80\x04", "a Python pickle", kThroughNumpy},
           {"\x80\x05", "a Python pickle", kThroughNumpy},
           {"%PDF", "a PDF document", "copy the numbers into a text file"},
           {"{\\rtf", "rich text", "save it as plain text"}}) {
    if (bytes.starts_with(magic))
      throw Error(Status::error, {fmt::format("this is {}, which epi does not read", what),
                                  {name},
                                  "",
                                  std::string(cure)});
  }
}

}  // namespace epi

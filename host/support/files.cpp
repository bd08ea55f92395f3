#include "host/support/files.hpp"

#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <random>
#include <system_error>
#include <utility>

#include "device/cpu/host_memory.hpp"
#include "epi/result.hpp"
#include "host/support/encoding.hpp"

namespace epi {

namespace {

namespace fs = std::filesystem;

std::string read_stream(std::FILE* stream, const std::string& name, std::size_t most_bytes) {
  constexpr std::size_t kFirstBytes = 4096;
  constexpr std::size_t kAlwaysFits = std::size_t{16} << 20;
  struct stat facts{};
  fstat(fileno(stream), &facts);
  std::string bytes;
  std::size_t used = 0;
  for (auto size = std::max<std::size_t>(kFirstBytes, facts.st_size + 1);; size *= 2) {
    size = std::min(size - 1, most_bytes) + 1;
    if (size > kAlwaysFits && std::cmp_greater(size, device::cpu::usable_host_bytes() / 2)) {
      throw Error(Status::error, {"this file is too large for the memory at hand", {name}});
    }
    bytes.resize(size);
    used += std::fread(bytes.data() + used, 1, size - used, stream);
    if (std::ferror(stream) != 0) fail_on_file("read", name);
    if (used > most_bytes) {
      throw Error(
          Status::error,
          {fmt::format("this file is past the size limit of {} MiB", most_bytes >> 20), {name}});
    }
    if (used < size) break;
  }
  bytes.resize(used);
  return bytes;
}

void write_file(std::FILE* file, const std::string& name,
                const std::function<void(const Sink&)>& write) {
  if (file == nullptr) fail_on_file("write", name);
  write([&](std::string_view bytes) { write_to(file, name, bytes); });
}

}  // namespace

void fail_on_file(std::string_view verb, std::string_view name) {
  throw Error(fmt::format("cannot {} {}: {}", verb, name, std::generic_category().message(errno)));
}

bool has_extension(const fs::path& path, std::string_view extension) {
  return lower_case(path.string()).ends_with(extension);
}

bool is_same_file(const fs::path& a, const fs::path& b) {
  std::error_code ignored;
  return !a.empty() && a != kStandardStream && b != kStandardStream &&
         fs::is_regular_file(a, ignored) && fs::equivalent(a, b, ignored);
}

std::string read_file(const fs::path& path, std::size_t most_bytes) {
  if (path == kStandardStream) return read_stream(stdin, "standard input", most_bytes);
  const File file(std::fopen(path.c_str(), "rb"));
  if (!file) fail_on_file("read", path.string());
  return read_stream(file.get(), path.string(), most_bytes);
}

std::string read_standard_input() {
  return read_stream(stdin, "standard input", std::numeric_limits<std::size_t>::max());
}

void write_to(std::FILE* stream, std::string_view name, std::string_view bytes) {
  if (bytes.empty()) return;
  if (std::fwrite(bytes.data(), 1, bytes.size(), stream) != bytes.size() ||
      std::fflush(stream) != 0) {
    fail_on_file("write", name);
  }
}

void replace_file(const fs::path& path, const std::function<void(const Sink&)>& write) {
  if (path == kStandardStream) return write_file(stdout, "standard output", write);
  std::error_code error;
  const fs::file_status old = fs::status(path, error);
  // A device or a pipe is written to, not replaced.
  if (fs::exists(old) && !fs::is_regular_file(old))
    return write_file(File(std::fopen(path.c_str(), "wb")).get(), path, write);
  if (fs::exists(old) && access(path.c_str(), W_OK) != 0) fail_on_file("write", path.string());

  const fs::path target = fs::exists(old) ? fs::canonical(path) : path;
  // Machines that share a disk do not share their process numbers.
  std::random_device random;
  const fs::path draft =
      target.parent_path() / fmt::format(".epi-{:08x}{:08x}.part", random(), random());
  const File file(std::fopen(draft.c_str(), "wbxe"));
  if (!file) fail_on_file("write", path.string());
  try {
    write_file(file.get(), path, write);
    if (fsync(fileno(file.get())) != 0) fail_on_file("write", path.string());
    if (fs::exists(old)) fs::permissions(draft, old.permissions(), error);
    if (std::rename(draft.c_str(), target.c_str()) != 0) fail_on_file("write", path.string());
  } catch (...) {
    fs::remove(draft, error);
    throw;
  }
}

}  // namespace epi

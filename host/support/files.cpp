#include "host/support/files.hpp"

#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>
#include <utility>

#include "device/cpu/host_memory.hpp"
#include "epi/result.hpp"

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

void write_file(const fs::path& path, const std::string& name, bool durable,
                const std::function<void(const Sink&)>& write) {
  const File file(std::fopen(path.c_str(), durable ? "wbx" : "wb"));
  if (!file) fail_on_file("write", name);
  write([&](std::string_view bytes) { write_to(file.get(), name, bytes); });
  if (durable && fsync(fileno(file.get())) != 0) fail_on_file("write", name);
}

}  // namespace

void fail_on_file(std::string_view verb, std::string_view name) {
  throw Error(fmt::format("cannot {} {}: {}", verb, name, std::generic_category().message(errno)));
}

std::string read_file(const fs::path& path, std::size_t most_bytes) {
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
  std::error_code error;
  const fs::file_status old = fs::status(path, error);
  // A device or a pipe is written to, not replaced.
  if (fs::exists(old) && !fs::is_regular_file(old)) return write_file(path, path, false, write);
  if (fs::exists(old) && access(path.c_str(), W_OK) != 0) fail_on_file("write", path.string());

  const fs::path target = fs::exists(old) ? fs::canonical(path) : path;
  const fs::path draft = target.parent_path() / fmt::format(".epi-{}.part", getpid());
  try {
    write_file(draft, path, true, write);
    if (fs::exists(old)) fs::permissions(draft, old.permissions(), error);
    if (std::rename(draft.c_str(), target.c_str()) != 0) fail_on_file("write", path.string());
  } catch (...) {
    fs::remove(draft, error);
    throw;
  }
}

}  // namespace epi

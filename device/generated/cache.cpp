#include "device/generated/cache.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <fstream>
#include <vector>

#include "device/generated/build.hpp"

namespace epi::device {

namespace {

namespace fs = std::filesystem;

std::string variable(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

/// Empty if there is no home.
fs::path cache_folder() {
  fs::path root = variable("EPI_CACHE_DIR");
  if (root.empty() && variable("XDG_CACHE_HOME").starts_with('/'))
    root = fs::path(variable("XDG_CACHE_HOME")) / "epi";
  if (root.empty() && !variable("HOME").empty()) root = fs::path(variable("HOME")) / ".cache/epi";
  std::error_code ignored;
  return root.empty() ? root : fs::absolute(root, ignored) / fmt::format("code-{}", geteuid());
}

std::uintmax_t size_limit() {
  constexpr std::uintmax_t kUsualMegabytes = 256;
  const std::uintmax_t chosen = std::strtoull(variable("EPI_CACHE_MB").c_str(), nullptr, 10);
  return (chosen > 0 ? std::min<std::uintmax_t>(chosen, 1 << 30) : kUsualMegabytes) << 20;
}

/// POSIX's, so that a shell can seal an entry after epi has ended.
std::string checksum_line(std::string_view bytes) {
  static constexpr auto kTable = [] {
    std::array<std::uint32_t, 256> table{};
    for (std::uint32_t byte = 0; byte < table.size(); ++byte) {
      std::uint32_t sum = byte << 24;
      for (int bit = 0; bit < 8; ++bit) sum = sum << 1 ^ (sum >> 31 != 0 ? 0x04C11DB7 : 0);
      table.at(byte) = sum;
    }
    return table;
  }();
  std::uint32_t sum = 0;
  const auto add = [&](unsigned char byte) { sum = sum << 8 ^ kTable[sum >> 24 ^ byte]; };
  for (const char byte : bytes) add(byte);
  for (std::size_t size = bytes.size(); size != 0; size >>= 8) add(size);
  return fmt::format("\n{} {}\n", ~sum, bytes.size());
}

void make_private_folders(const fs::path& folder) {
  if (mkdir(folder.c_str(), S_IRWXU) == 0 || errno != ENOENT || !folder.has_relative_path()) return;
  make_private_folders(folder.parent_path());
  mkdir(folder.c_str(), S_IRWXU);
}

}  // namespace

CacheEntry::CacheEntry(std::string key)
    : key_(std::move(key)),
      hash_(std::hash<std::string>{}(key_)),
      name_(fmt::format("{:016x}.code", hash_)),
      folder_(cache_folder()) {}

CacheEntry::~CacheEntry() {
  std::error_code ignored;
  if (is_temporary_) fs::remove_all(folder_, ignored);
}

fs::path CacheEntry::lock_path() const {
  constexpr std::uint64_t kLocks = 8;
  return folder_ / fmt::format("{}.lock", hash_ % kLocks);
}

/// Whoever can write to the folder, or replace it, can run code as this user.
std::string CacheEntry::distrust() const {
  if (folder_.empty()) return "there is no home folder";
  struct stat own{};
  struct stat parent{};
  if (lstat(folder_.c_str(), &own) != 0 || stat(folder_.parent_path().c_str(), &parent) != 0)
    return "it cannot be made";
  const bool is_open = (parent.st_mode & S_IWOTH) != 0 && (parent.st_mode & S_ISVTX) == 0;
  const bool is_private =
      S_ISDIR(own.st_mode) && own.st_uid == geteuid() && (own.st_mode & (S_IWGRP | S_IWOTH)) == 0;
  return is_private && !is_open ? "" : "other users can write to it";
}

std::optional<std::string> CacheEntry::read() const {
  std::error_code failed;
  const std::uintmax_t size = fs::file_size(path(), failed);
  if (failed || size > size_limit() + (64 << 20) || !distrust().empty()) return std::nullopt;
  std::string bytes(size, '\0');
  if (!std::ifstream(path(), std::ios::binary).read(bytes.data(), std::ssize(bytes)) || size < 2)
    return std::nullopt;
  const std::string_view sealed = std::string_view(bytes).substr(0, bytes.rfind('\n', size - 2));
  if (!sealed.ends_with(key_) || bytes.substr(sealed.size()) != checksum_line(sealed))
    return std::nullopt;
  utimensat(AT_FDCWD, path().c_str(), nullptr, 0);
  bytes.resize(sealed.size() - key_.size());
  return bytes;
}

void CacheEntry::prepare_to_write() {
  if (is_temporary_) return;
  if (!folder_.empty()) make_private_folders(folder_);
  std::string problem = distrust();
  if (problem.empty() && access(folder_.c_str(), W_OK) != 0) problem = std::strerror(errno);
  if (problem.empty()) return prune();

  problem_ = fmt::format("the cache {} is not used: {}", folder_.parent_path().string(), problem);
  std::error_code ignored;
  std::string pattern = fs::temp_directory_path(ignored) / "epi-XXXXXX";
  if (ignored || mkdtemp(pattern.data()) == nullptr)
    throw CompileFailure(problem_ + ", and there is no temporary folder");
  folder_ = pattern;
  is_temporary_ = true;
}

void CacheEntry::prune() const {
  struct Stored {
    fs::file_time_type used;
    std::uintmax_t size;
    fs::path path;
  };
  std::vector<Stored> all;
  std::error_code ignored;
  for (fs::directory_iterator file(folder_, ignored); file != end(file); file.increment(ignored)) {
    if (file->path().extension() != ".code" && file->path().extension() != ".part") continue;
    Stored one{file->last_write_time(ignored), file->file_size(ignored), file->path()};
    if (!ignored) all.push_back(std::move(one));
  }
  std::ranges::sort(all, std::greater{}, &Stored::used);
  // The new entry holds its key, and code of about twice that size.
  std::uintmax_t total = 3 * key_.size();
  for (const Stored& one : all) {
    total += one.size;
    if (total > size_limit()) fs::remove(one.path, ignored);
  }
}

void CacheEntry::write(const std::string& code) const {
  constexpr std::string_view kSuffix = ".part";
  std::string draft = (folder_ / "XXXXXX").string() + std::string(kSuffix);
  const int file = mkostemps(draft.data(), kSuffix.size(), O_CLOEXEC);
  if (file < 0) return;
  std::string bytes = code + key_;
  bytes += checksum_line(bytes);
  const bool is_whole = ::write(file, bytes.data(), bytes.size()) == std::ssize(bytes);
  if (close(file) != 0 || !is_whole || rename(draft.c_str(), path().c_str()) != 0)
    unlink(draft.c_str());
}

}  // namespace epi::device

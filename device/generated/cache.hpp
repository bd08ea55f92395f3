// Compiled code on disk.
//
// An entry is the code, then its key, then a line with the checksum of both as `cksum` prints it.
// The key is the whole source with the compiler's settings, so no two programs can be confused.
// Entries appear by renaming, and so are whole whenever a process is killed.
#pragma once

#include <filesystem>
#include <optional>
#include <string>

namespace epi::device {

class CacheEntry {
 public:
  /// In $EPI_CACHE_DIR, else in the user's XDG cache.
  explicit CacheEntry(std::string key);
  CacheEntry(const CacheEntry&) = delete;
  CacheEntry& operator=(const CacheEntry&) = delete;
  ~CacheEntry();

  [[nodiscard]] const std::string& key() const { return key_; }
  [[nodiscard]] std::filesystem::path path() const { return folder_ / name_; }
  /// Which of a few locks guards the making of this entry. That also bounds the compilers at work.
  [[nodiscard]] std::filesystem::path lock_path() const;

  /// The code, if the entry is there and sound.
  [[nodiscard]] std::optional<std::string> read() const;

  /// Drops the least recently used entries past the size limit. If the cache cannot be written,
  /// turns to a temporary folder, and notes the problem. Throws CompileFailure if that fails too.
  void prepare_to_write();
  /// Does nothing on failure, since the caller has the code.
  void write(const std::string& code) const;

  [[nodiscard]] const std::string& problem() const { return problem_; }

 private:
  [[nodiscard]] std::string distrust() const;
  void prune() const;

  std::string key_;
  std::uint64_t hash_;
  std::string name_;
  std::filesystem::path folder_;
  std::string problem_;
  bool is_temporary_ = false;
};

}  // namespace epi::device

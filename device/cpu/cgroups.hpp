// The limits that a container or a batch system has set, in either version of cgroups.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace epi::device::cpu {

/// The number after the word `key` in a file, or the file's first word if there is no key.
std::optional<std::int64_t> number_in(const std::filesystem::path& path,
                                      const std::string& key = "");

class Cgroups {
 public:
  explicit Cgroups(std::filesystem::path root = "/") : root_(std::move(root)) {}

  // Each is the greatest number if there is no limit.
  [[nodiscard]] std::int64_t free_bytes() const;
  [[nodiscard]] int cores() const;

 private:
  /// The process's own groups for this controller, and all above them.
  [[nodiscard]] std::vector<std::filesystem::path> folders(const std::string& controller) const;

  std::filesystem::path root_;
};

}  // namespace epi::device::cpu

// Reading and writing whole files, with errors that name the cause.
#pragma once

#include <cstdio>
#include <filesystem>
#include <functional>
#include <limits>
#include <memory>
#include <string>
#include <string_view>

namespace epi {

/// Receives output in pieces.
using Sink = std::function<void(std::string_view)>;

/// As the name of a file, standard input or output.
constexpr std::string_view kStandardStream = "-";

/// In any letter case.
bool has_extension(const std::filesystem::path& path, std::string_view extension);
bool is_same_file(const std::filesystem::path& a, const std::filesystem::path& b);

std::string read_file(const std::filesystem::path& path,
                      std::size_t most_bytes = std::numeric_limits<std::size_t>::max());
std::string read_standard_input();

/// Writes and flushes, or throws Error.
void write_to(std::FILE* stream, std::string_view name, std::string_view bytes);

/// Replaces the file only once the new one is whole.
void replace_file(const std::filesystem::path& path, const std::function<void(const Sink&)>& write);

/// An Error for the last failed system call.
[[noreturn]] void fail_on_file(std::string_view verb, std::string_view name);

struct CloseFile {
  void operator()(std::FILE* file) const { (void)std::fclose(file); }
};
using File = std::unique_ptr<std::FILE, CloseFile>;

}  // namespace epi

// Source text, places in it, and errors that point there.
#pragma once

#include <string_view>

#include "epi/result.hpp"

namespace epi {

constexpr std::size_t kMaxSourceBytes = std::size_t{64} << 20;

/// What a piece of code belongs to, for messages and profiles.
struct Owner {
  std::string definition;
  std::string prelude_function;  // set inside the prelude, whose sites lie at the user's call
  std::string_view failure{};    // replaces the message of an index fault; {0} index, {1} size
};

/// A range of bytes in a source.
struct Site {
  std::uint32_t begin = 0;
  std::uint32_t end = 0;
  const Owner* owner = nullptr;
  bool in_map = false;  // one of the checks with which a `map` starts

  [[nodiscard]] Site through(Site last) const { return {begin, last.end, owner}; }
};

class Source {
 public:
  /// Takes the bytes as an editor saved them. Throws Error if they are not text.
  Source(std::string name, std::string bytes);

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] const std::string& text() const { return text_; }

  [[nodiscard]] Diagnostic diagnose(Site site, std::string message, std::string hint = "") const;
  [[noreturn]] void fail(Site site, std::string message, std::string hint = "") const;

 private:
  std::string name_;
  std::string text_;
};

/// Finds the places of many sites.
class LineIndex {
 public:
  explicit LineIndex(const Source& source);
  [[nodiscard]] int line(Site site) const;
  [[nodiscard]] Place place(Site site) const;

 private:
  const Source* source_;
  std::vector<std::uint32_t> starts_;
};

/// "1 input", "2 inputs".
std::string counted(std::int64_t count, std::string_view noun);

}  // namespace epi

// Turns text as people save it into plain UTF-8.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace epi {

/// Reads UTF-8, UTF-16 and UTF-32. Every line ending becomes \n, every sort of space a plain one,
/// the minus sign a hyphen, and a byte of a legacy code page U+FFFD. Nothing if the file is binary.
std::optional<std::string> decode_text(std::string bytes);

constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";

/// Only its ASCII letters.
std::string lower_case(std::string text);

struct Character {
  char32_t code;
  std::size_t bytes;
};

/// The character with which the text starts.
Character first_character(std::string_view text);

}  // namespace epi

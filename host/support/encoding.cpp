#include "host/support/encoding.hpp"

#include <algorithm>

namespace epi {

namespace {

using namespace std::string_view_literals;

constexpr char32_t kReplacement = 0xFFFD;

bool is_surrogate(char32_t code) { return code >= 0xD800 && code < 0xE000; }

void append_utf8(std::string& text, char32_t code) {
  const int tail = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  text += static_cast<char>(tail == 0 ? code : (0xFF80U >> tail) | code >> (6 * tail));
  for (int k = tail - 1; k >= 0; --k) text += static_cast<char>(0x80 | (code >> (6 * k) & 0x3F));
}

struct Encoding {
  std::size_t unit = 1;
  bool big_endian = false;
};

Encoding detect(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return {4, false};
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return {4, true};
  if (bytes.starts_with("\xFF\xFE")) return {2, false};
  if (bytes.starts_with("\xFE\xFF")) return {2, true};
  if (const std::string_view first = bytes.substr(0, 4);
      bytes.size() % 4 == 0 && std::ranges::count(first, 0) == 3)
    return {4, first[0] == 0};
  // Without a mark, UTF-16 shows in the zero halves of its ASCII characters.
  std::size_t zeros[2] = {0, 0};
  const std::size_t sample = std::min<std::size_t>(bytes.size(), 256);
  for (std::size_t k = 0; k < sample; ++k) zeros[k % 2] += bytes[k] == 0 ? 1 : 0;
  const bool wide = bytes.size() % 2 == 0 && 4 * std::max(zeros[0], zeros[1]) > sample;
  return wide ? Encoding{2, zeros[0] > zeros[1]} : Encoding{};
}

Character first_wide_character(std::string_view bytes, Encoding encoding) {
  const auto unit = [&](std::size_t index) {
    char32_t code = 0;
    for (std::size_t k = 0; k < encoding.unit; ++k) {
      const std::size_t at = encoding.big_endian ? k : encoding.unit - 1 - k;
      code = code << 8 | static_cast<unsigned char>(bytes[index * encoding.unit + at]);
    }
    return code;
  };
  if (bytes.size() < encoding.unit) return {kReplacement, bytes.size()};
  const char32_t code = unit(0);
  if (encoding.unit == 2 && code >> 10 == 0x36 && bytes.size() >= 4 && unit(1) >> 10 == 0x37) {
    return {0x10000 + ((code & 0x3FF) << 10 | (unit(1) & 0x3FF)), 4};
  }
  return {is_surrogate(code) || code > 0x10FFFF ? kReplacement : code, encoding.unit};
}

char32_t plain_form(char32_t code) {
  const bool space = code == 0xA0 || (code >= 0x2000 && code <= 0x200B) || code == 0x202F ||
                     code == 0x3000 || code == 0x1A;  // the last ends a DOS file
  if (space) return ' ';
  if (code == '\r' || code == 0x2028 || code == 0x2029) return '\n';
  return code == 0x2212 ? '-' : code;
}

}  // namespace

std::string lower_case(std::string text) {
  for (char& c : text) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c | 0x20) : c;
  return text;
}

Character first_character(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0x80) return {lead, 1};
  const Character invalid{lead == 0xA0 ? char32_t{0xA0} : kReplacement, 1};
  const std::size_t tail = lead >= 0xF0 ? 3 : lead >= 0xE0 ? 2 : 1;
  if (lead < 0xC2 || lead > 0xF4 || text.size() <= tail) return invalid;
  char32_t code = lead & (0x3FU >> tail);
  for (std::size_t k = 1; k <= tail; ++k) {
    const auto byte = static_cast<unsigned char>(text[k]);
    if ((byte & 0xC0) != 0x80) return invalid;
    code = code << 6 | (byte & 0x3FU);
  }
  const char32_t least = tail == 1 ? 0x80 : tail == 2 ? 0x800 : 0x10000;
  return code < least || code > 0x10FFFF || is_surrogate(code) ? invalid
                                                               : Character{code, tail + 1};
}

std::optional<std::string> decode_text(std::string bytes) {
  const auto is_plain = [](unsigned char byte) {
    return byte == '\n' || byte == '\t' || (byte >= ' ' && byte < 0x80);
  };
  if (std::ranges::all_of(bytes, is_plain)) return bytes;

  const Encoding encoding = detect(bytes);
  std::string text;
  text.reserve(bytes.size() / encoding.unit);
  char32_t previous = 0;
  for (std::string_view rest = bytes; !rest.empty();) {
    const auto [code, size] =
        encoding.unit == 1 ? first_character(rest) : first_wide_character(rest, encoding);
    rest.remove_prefix(size);
    if (code < '\a') return std::nullopt;
    if (code != 0xFEFF && (code != '\n' || previous != '\r')) append_utf8(text, plain_form(code));
    previous = code;
  }
  return text;
}

}  // namespace epi

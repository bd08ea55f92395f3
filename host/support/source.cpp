#include "host/support/source.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "host/support/encoding.hpp"

namespace epi {

namespace {

bool starts_character(char byte) { return (static_cast<unsigned char>(byte) & 0xC0) != 0x80; }

int characters_in(std::string_view text) {
  return static_cast<int>(std::ranges::count_if(text, starts_character));
}

/// The line that holds the site, cut down to a screen's width, with the site underlined.
std::string excerpt_of(std::string_view text, Site site, const Place& place) {
  constexpr std::size_t kReach = 60;
  std::size_t from = site.begin == 0 ? 0 : text.rfind('\n', site.begin - 1) + 1;
  std::size_t to = std::min(text.find('\n', site.begin), text.size());
  if (site.begin - from > kReach) from = site.begin - kReach;
  to = std::min(to, site.begin + kReach);
  while (from < site.begin && !starts_character(text[from])) ++from;
  while (to < text.size() && !starts_character(text[to])) ++to;

  std::string line(text.substr(from, to - from));
  std::ranges::replace_if(line, [](unsigned char byte) { return byte < ' '; }, ' ');
  const int lead = characters_in(text.substr(from, site.begin - from));
  const int length =
      characters_in(text.substr(site.begin, std::min<std::size_t>(site.end, to) - site.begin));
  return fmt::format("{:5} | {}\n      | {}{}", place.line, line, std::string(lead, ' '),
                     std::string(std::max(length, 1), '^'));
}

std::string prefix_of(const Place& place) {
  if (place.line > 0) return fmt::format("{}:{}:{}: ", place.file, place.line, place.column);
  return place.file.empty() ? "" : place.file + ": ";
}

}  // namespace

Source::Source(std::string name, std::string bytes) : name_(std::move(name)) {
  std::optional<std::string> text = decode_text(std::move(bytes));
  if (!text) throw Error(Status::error, {"this is a binary file, not text", {name_}});
  if (text->size() > UINT32_MAX) {
    throw Error(Status::error, {"text is limited to 4 GiB; use a binary format", {name_}});
  }
  text_ = std::move(*text);
}

Diagnostic Source::diagnose(Site site, std::string message, std::string hint) const {
  const Place place = LineIndex(*this).place(site);
  return {std::move(message), place, excerpt_of(text_, site, place), std::move(hint)};
}

void Source::fail(Site site, std::string message, std::string hint) const {
  throw Error(Status::error, diagnose(site, std::move(message), std::move(hint)));
}

LineIndex::LineIndex(const Source& source) : source_(&source), starts_{0} {
  const std::string& text = source.text();
  for (auto at = text.find('\n'); at != std::string::npos; at = text.find('\n', at + 1)) {
    starts_.push_back(static_cast<std::uint32_t>(at + 1));
  }
}

int LineIndex::line(Site site) const {
  return static_cast<int>(std::ranges::upper_bound(starts_, site.begin) - starts_.begin());
}

Place LineIndex::place(Site site) const {
  const int number = line(site);
  const std::uint32_t start = starts_[number - 1];
  const auto before = std::string_view(source_->text()).substr(start, site.begin - start);
  return {source_->name(), number, characters_in(before) + 1};
}

std::string counted(std::int64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string to_string(Status status) {
  constexpr std::array kNames{"ok", "stuck", "error", "limit", "device"};
  return kNames.at(static_cast<std::size_t>(status));
}

std::string to_string(Status status, const Diagnostic& diagnostic) {
  std::string text = prefix_of(diagnostic.place) + to_string(status);
  if (diagnostic.round) text += fmt::format(" in round {}", *diagnostic.round);
  text += ": " + diagnostic.message;
  if (!diagnostic.excerpt.empty()) text += "\n" + diagnostic.excerpt;
  for (const Waiting& waiting : diagnostic.waiting) {
    text += fmt::format("\n  {}{} on {}", prefix_of(waiting.place),
                        counted(waiting.count, waiting.action), waiting.channel);
  }
  if (!diagnostic.hint.empty()) text += "\n  " + diagnostic.hint;
  return text;
}

}  // namespace epi

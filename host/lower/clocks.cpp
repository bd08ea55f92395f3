#include "host/lower/clocks.hpp"

#include <algorithm>

namespace epi::lower {

void Clocks::note_after(Val value, const Clock& earlier) {
  if (value > earlier.base) after_.try_emplace(value, earlier);
}

std::vector<Clock> Clocks::history(const Clock& clock) const {
  constexpr std::size_t kLongest = 16;
  std::vector<Clock> past{clock};
  for (auto link = after_.find(clock.base); link != after_.end() && past.size() < kLongest;
       link = after_.find(link->second.base)) {
    past.push_back({link->second.base, link->second.offset + past.back().offset});
  }
  return past;
}

bool Clocks::never_behind(const Clock& a, const Clock& b) const {
  return std::ranges::any_of(history(a), [&](const Clock& past) {
    return past.base == b.base && past.offset >= b.offset;
  });
}

void Clocks::note_common_past(const Clock& result, const Clock& a, const Clock& b) {
  const std::vector<Clock> others = history(b);
  for (const Clock& past : history(a)) {
    const auto same = std::ranges::find(others, past.base, &Clock::base);
    if (same == others.end()) continue;
    return note_after(result.base,
                      {past.base, std::min(past.offset, same->offset) - result.offset});
  }
}

Clock Clocks::choose(Point at, Val mask, const Clock& a, const Clock& b) {
  const Val trail = r_.choose(at, mask, a.trail, b.trail, true);
  if (a.base == b.base && a.offset == b.offset) return {a.base, a.offset, trail};
  const Word common = std::min(a.offset, b.offset);
  const auto rest = [&](const Clock& clock) {
    return now({at, {clock.base, clock.offset - common}});
  };
  // A mask is 1 or 0, so it can stand for a step that only its lanes have made.
  const bool one_more = a.base == b.base && a.offset == b.offset + 1;
  const Clock chosen{one_more ? r_.binary(at, Op::add, a.base, mask)
                              : r_.choose(at, mask, rest(a), rest(b), false),
                     common, trail};
  note_common_past(chosen, a, b);
  return chosen;
}

Clock Clocks::later(Point at, const Clock& a, const Clock& b) {
  if (never_behind(a, b)) return a;
  if (never_behind(b, a)) return b;
  const Word common = std::min(a.offset, b.offset);
  const Val first = now({at, {a.base, a.offset - common}});
  const Val second = now({at, {b.base, b.offset - common}});
  const Val latest = r_.binary(at, Op::later, first, second);
  note_after(latest, {a.base, a.offset - common});
  return {latest, common,
          r_.choose(at, r_.binary(at, Op::more_equal, first, second), a.trail, b.trail, true)};
}

}  // namespace epi::lower

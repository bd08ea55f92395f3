#include "host/lower/specialise/clocks.hpp"

#include <algorithm>

namespace epi::lower {

void Clocks::note_after(Operand value, const Clock& earlier) {
  if (value.word > earlier.base.word) after_.try_emplace(value.word, earlier);
}

Moment Clocks::fresh_after(const Clock& earlier) {
  Moment fresh{b_.form.fresh(Type::number)};
  if (b_.form.settings.profile) fresh.trail = b_.form.fresh(Type::reference);
  if (earlier.base.is_value()) note_after(fresh.clock, earlier);
  return fresh;
}

std::vector<Clock> Clocks::history(const Clock& clock) const {
  constexpr std::size_t kLongest = 16;
  std::vector<Clock> past{clock};
  for (auto link = after_.find(clock.base.word); link != after_.end() && past.size() < kLongest;
       link = after_.find(link->second.base.word)) {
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

Clock Clocks::later(const Clock& a, const Clock& b) {
  if (never_behind(a, b)) return a;
  if (never_behind(b, a)) return b;
  const Word common = std::min(a.offset, b.offset);
  const Operand first = round({a.base, a.offset - common});
  const Operand second = round({b.base, b.offset - common});
  const Operand latest = b_.later(first, second);
  note_after(latest, {a.base, a.offset - common});
  if (a.trail == b.trail) return {latest, common, a.trail};
  const Operand a_is_later = b_.compute(Operator::more_equal, first, second);
  return {latest, common, b_.select(a_is_later, a.trail, b.trail, Type::reference)};
}

}  // namespace epi::lower

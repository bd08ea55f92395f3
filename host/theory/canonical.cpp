#include "host/theory/canonical.hpp"

#include <bit>
#include <numeric>

namespace epi::theory {

namespace {

/// Hashes defeat branch prediction, so a few are sorted by counting the lesser ones of each.
void sort_distinct(std::vector<std::uint64_t>& keys, std::vector<std::uint64_t>& scratch) {
  constexpr std::size_t kFew = 24;
  if (keys.size() > kFew) return std::sort(keys.begin(), keys.end());
  scratch.resize(keys.size());
  for (const std::uint64_t key : keys) {
    std::size_t lesser = 0;
    for (const std::uint64_t other : keys) lesser += other < key ? 1 : 0;
    scratch[lesser] = key;
  }
  keys.swap(scratch);
}

}  // namespace

void Canonicaliser::refine(const State& state) {
  next_colours_ = colours_;
  for (const Agent& agent : state.agents) {
    std::uint64_t hash = agent.guard->hash;
    for (const Index name : state.names_of(agent)) hash = mix(hash + colours_[name]);
    for (const Index name : state.names_of(agent)) next_colours_[name] += hash = mix(hash);
  }
  for (auto& [colour, name] : private_names_) colour = colours_[name] = next_colours_[name];
  std::ranges::sort(private_names_);
}

void Canonicaliser::colour(const State& state) {
  colours_.assign(state.name_count, 0);
  std::iota(colours_.begin(), colours_.begin() + free_names_, 2);
  private_names_.clear();
  for (const Agent& agent : state.agents) {
    for (const Index name : state.names_of(agent)) {
      if (colours_[name] != 0) continue;
      colours_[name] = 1;
      private_names_.emplace_back(1, name);
    }
  }
  for (std::size_t ties_before = private_names_.size(); ties_before > 0;) {
    refine(state);
    std::size_t ties = 0;
    Index tied = kNone;
    for (std::size_t k = 1; k < private_names_.size(); ++k) {
      if (private_names_[k].first != private_names_[k - 1].first) continue;
      ++ties;
      tied = private_names_[k].second;
    }
    if (ties >= ties_before) colours_[tied] = mix(colours_[tied]);
    ties_before = ties;
  }
}

void Canonicaliser::operator()(State& state) {
  colour(state);
  renamed_.resize(state.name_count);
  std::iota(renamed_.begin(), renamed_.begin() + free_names_, 0);
  sorted_.name_count = free_names_;
  for (const auto& [colour, name] : private_names_) renamed_[name] = sorted_.name_count++;
  sorted_.spellings.clear();
  if (!state.spellings.empty()) {
    sorted_.spellings.assign(state.spellings.begin(), state.spellings.begin() + free_names_);
    for (const auto& [colour, name] : private_names_)
      sorted_.spellings.push_back(std::move(state.spellings[name]));
  }

  // Each key ends in its agent's place, so that plain numbers are sorted.
  const std::uint64_t place_bits = std::bit_ceil(state.agents.size()) - 1;
  order_.resize(state.agents.size());
  for (std::size_t k = 0; k < order_.size(); ++k) {
    std::uint64_t key = state.agents[k].guard->hash;
    for (const Index name : state.names_of(state.agents[k])) key = mix(key + renamed_[name]);
    order_[k] = (key & ~place_bits) | k;
  }
  sort_distinct(order_, scratch_);
  sorted_.agents.resize(state.agents.size());
  sorted_.slots.resize(state.slots.size());
  Index end = 0;
  for (std::size_t k = 0; k < order_.size(); ++k) {
    const Agent& agent = state.agents[order_[k] & place_bits];
    sorted_.agents[k] = {agent.guard, end};
    for (const Index name : state.names_of(agent)) sorted_.slots[end++] = renamed_[name];
  }
  sorted_.slots.resize(end);
  std::swap(state, sorted_);
}

// Seven bits to a byte, and the eighth says that more follow.
constexpr Index kMoreFollow = 128;

void encode(const State& state, std::string& bytes) {
  constexpr std::size_t kMostBytesEach = 5;
  const std::size_t start = bytes.size();
  bytes.resize(start + kMostBytesEach * (state.agents.size() + state.slots.size()));
  char* end = bytes.data() + start;
  const auto put = [&end](Index number) {
    for (; number >= kMoreFollow; number /= kMoreFollow)
      *end++ = static_cast<char>(number % kMoreFollow + kMoreFollow);
    *end++ = static_cast<char>(number);
  };
  for (const Agent& agent : state.agents) {
    put(agent.guard->congruence_class);
    std::ranges::for_each(state.names_of(agent), put);
  }
  bytes.resize(end - bytes.data());
}

void decode(std::string_view bytes, const Guards& guards, Index free_names, State& state) {
  std::size_t at = 0;
  const auto take = [&] {
    Index number = 0;
    for (Index weight = 1;; weight *= kMoreFollow) {
      const Index byte = static_cast<unsigned char>(bytes[at++]);
      number += weight * (byte % kMoreFollow);
      if (byte < kMoreFollow) return number;
    }
  };
  state.agents.clear();
  state.slots.clear();
  state.spellings.clear();
  state.name_count = free_names;
  while (at < bytes.size()) {
    const Guard& guard = guards.of_class(take());
    state.agents.push_back({&guard, static_cast<Index>(state.slots.size())});
    for (std::size_t k = 0; k < guard.powers.size(); ++k)
      state.name_count = std::max(state.name_count, state.slots.emplace_back(take()) + 1);
  }
}

}  // namespace epi::theory

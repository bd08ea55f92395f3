#include "device/cpu/generated/arena.hpp"

#include <algorithm>
#include <bit>
#include <cstring>
#include <ranges>
#include <unordered_set>

namespace epi::device::cpu {

using namespace kernels;
using generated::Lane;

Store::Store(Session& session)
    : session_(session),
      pool_(
          [this](Word bytes) {
            constexpr Word kUsualSlabBytes = Word{8} << 20;
            const Word size = Pool::rounded(
                std::max(bytes, std::min(kUsualSlabBytes, session_.spare_bytes() / 8)));
            const Word address = address_of(session_.allocate(size));
            slab_bytes_ += size;
            return Pool::Block{address, size};
          },
          [this](Pool::Block slab) {
            session_.release(at(slab.address), slab.bytes);
            slab_bytes_ -= slab.bytes;
          }) {}

Pool::Block Store::take(Word bytes) {
  const std::lock_guard lock(mutex_);
  return pool_.take(bytes);
}

void Store::give(Pool::Block block) {
  const std::lock_guard lock(mutex_);
  pool_.give(block);
}

void Store::charge(Word bytes) {
  const std::lock_guard lock(mutex_);
  session_.charge(bytes);
}

Word Store::held_bytes() const {
  const std::lock_guard lock(mutex_);
  return slab_bytes_ - pool_.free_bytes();
}

Standing Store::standing() const {
  const std::lock_guard lock(mutex_);
  return session_.standing();
}

namespace {

/// Returns the end of a block to the store, once nothing more will be put there.
Pool::Block trimmed(Pool::Block block, Word used, Store& store) {
  const Word kept = Pool::rounded(used - block.address);
  store.give({block.address + kept, block.bytes - kept});
  return {block.address, kept};
}

}  // namespace

void Arena::focus(Word top) {
  const Segment& last = segments_.back();
  lane_.top = top;
  lane_.end = last.limit;
  lane_.position_less_top = last.position - last.begin;
  lane_.segment_position = last.position;
}

/// Goes on from the lane's position, in this segment, after the objects that it has.
void Arena::open(Segment segment) {
  if (!segments_.empty()) segments_.back().used = lane_.top;
  segment.position = lane_.mark();
  segments_.push_back(segment);
  focus(segment.used);
}

void Arena::open_chunk() {
  const Pool::Block chunk =
      spare_chunk_.bytes > 0 ? std::exchange(spare_chunk_, {}) : store_.take(kChunkBytes);
  open({chunk.address, chunk.address, chunk.address + chunk.bytes, chunk});
}

void Arena::give_back(const Segment& segment) {
  if (segment.owned.bytes == kChunkBytes && spare_chunk_.bytes == 0) {
    spare_chunk_ = segment.owned;
  } else if (segment.owned.bytes > 0) {
    store_.give(segment.owned);
  }
}

Word Arena::allocate(Word words) {
  const Word bytes = words * kWordBytes;
  if (words < Lane::kLargeWords) {
    open_chunk();
    lane_.top += bytes;
    return lane_.top - bytes;
  }
  // Sizes are rounded, so that a loop whose arrays grow a little reuses its blocks.
  const Word grain = static_cast<Word>(std::bit_floor(Bits(bytes))) / 32;
  const Pool::Block block = store_.take(divide_up(bytes + kCacheLineBytes, grain) * grain);
  const Word array = block.address + kCacheLineBytes - kWordBytes;  // aligns the cells
  Segments large{{array, array + bytes, array + bytes, block, true}};
  adopt(large);
  return array;
}

void Arena::adopt(Segments& gift) {
  if (gift.empty()) return;
  const Segment rest{lane_.top, lane_.top, lane_.end};
  for (Segment& segment : gift) {
    segment.is_adopted = true;
    open(segment);
  }
  open(rest);
  gift.clear();
}

void Arena::release(Word mark) {
  while (segments_.back().position > mark || segments_.back().is_adopted) {
    give_back(segments_.back());
    segments_.pop_back();
  }
  focus(segments_.back().begin + mark - segments_.back().position);
  if (credited_position_ <= mark) return;
  lane_.next_keep_position -= credited_position_ - mark;
  credited_position_ = mark;
}

std::size_t Arena::begin_gift() {
  open({});
  return segments_.size() - 1;
}

Segments Arena::end_gift(std::size_t first) {
  segments_.back().used = lane_.top;
  Segments gift(segments_.begin() + static_cast<Word>(first), segments_.end());
  segments_.resize(first);
  focus(segments_.back().used);

  // Only the chunk in use has much room left.
  const Segment last = gift.back();
  for (Segment& segment : gift) {
    const Pool::Block block = segment.owned;
    if (last.limit == block.address + block.bytes && !segment.is_adopted && block.bytes > 0)
      segment.owned = trimmed(block, last.used, store_);
  }
  std::erase_if(gift, [](const Segment& s) { return s.begin == s.used && s.owned.bytes == 0; });
  return gift;
}

/// Copies what is alive in some segments, and leaves its new address, negated, as its header.
class Evacuation {
 public:
  Evacuation(Arena& arena, Word mark)
      : store_(arena.store_), scans_old_arrays_(arena.lane_.stores_references) {
    Segments& segments = arena.segments_;
    segments.back().used = arena.lane_.top;
    for (auto& segment : std::views::reverse(segments)) {
      const Word begin = segment.begin + std::max<Word>(mark - segment.position, 0);
      if (begin < segment.used) ranges_.push_back({begin, segment.used, &segment});
      if (segment.position < mark) break;
    }
    std::ranges::sort(ranges_, {}, &Range::begin);
    effort = std::ssize(ranges_) * kEffortOfObject;
  }

  void keep(std::span<Word> roots) {
    for (Word& root : roots) root = moved(root);
    while (!open_.empty()) {
      Word* object = at(open_.back());
      open_.pop_back();
      const Word header = *object;
      const Word words = words_in(header);
      for (Word k = 1 + numbers_in(header); k < words; ++k) {
        if (!is_reference_at(header, k)) continue;
        // Other lanes may be reading an old array, though not one that has changed.
        if (const Word target = moved(object[k]); target != object[k]) object[k] = target;
      }
      effort += (words - numbers_in(header)) * kWordBytes;
    }
    close_chunk();
  }

  Segments survivors;
  Word effort;

 private:
  static constexpr Word kEffortOfObject = 32;

  struct Range {
    Word begin, end;
    Segment* segment;
  };

  /// Neighbouring references mostly lead to the same segment.
  const Range* range_of(Word object) {
    if (recent_ != nullptr && object >= recent_->begin && object < recent_->end) return recent_;
    const auto after = std::ranges::upper_bound(ranges_, object, {}, &Range::begin);
    if (after == ranges_.begin() || object >= std::prev(after)->end) return nullptr;
    return recent_ = &*std::prev(after);
  }

  void note_old(Word object) {
    effort += kEffortOfObject;
    if (may_be_updated(*at(object)) && old_arrays_.insert(object).second) open_.push_back(object);
  }

  Word moved(Word object) {
    if (object <= 0) return object;  // null, or the tag of a float
    const Range* range = range_of(object);
    if (range == nullptr && scans_old_arrays_) note_old(object);
    if (range == nullptr) return object;
    const Word header = *at(object);
    if (header < 0) return -header;
    if (Segment& segment = *range->segment; segment.is_large) {
      if (segment.owned.bytes == 0) return object;
      survivors.push_back(segment);
      segment.owned = {};
    } else {
      object = copy(object, words_in(header) * kWordBytes);
    }
    if (!is_flat_array(header)) open_.push_back(object);
    return object;
  }

  Word copy(Word object, Word bytes) {
    if (chunk_.used + bytes > chunk_.limit) {
      close_chunk();
      const Pool::Block block = store_.take(Arena::kChunkBytes);
      chunk_ = {block.address, block.address, block.address + block.bytes, block};
    }
    const Word target = std::exchange(chunk_.used, chunk_.used + bytes);
    std::memcpy(at(target), at(object), bytes);
    *at(object) = -target;
    effort += bytes + kEffortOfObject;
    return target;
  }

  void close_chunk() {
    if (chunk_.begin == 0) return;
    chunk_.owned = trimmed(chunk_.owned, chunk_.used, store_);
    survivors.push_back(std::exchange(chunk_, {}));
  }

  Store& store_;
  bool scans_old_arrays_;
  std::unordered_set<Word> old_arrays_;
  std::vector<Range> ranges_;
  const Range* recent_ = nullptr;
  std::vector<Word> open_;
  Segment chunk_{};
};

Word Arena::collect(Word mark, std::span<Word> roots) {
  Evacuation evacuation(*this, mark);
  evacuation.keep(roots);
  release(mark);
  adopt(evacuation.survivors);
  return evacuation.effort;
}

void Arena::keep(Word mark, std::span<Word> roots) {
  constexpr Word kAllocationPerEffort = 4;
  constexpr Word kLeastEffort = 2048;
  credit_ += std::max<Word>(lane_.mark() - credited_position_, 0) / kAllocationPerEffort;
  credit_ -= kLeastEffort + collect(mark, roots);
  credited_position_ = lane_.mark();
  lane_.next_keep_position = credit_ >= 0 ? 0 : lane_.mark() - credit_ * kAllocationPerEffort;
}

}  // namespace epi::device::cpu

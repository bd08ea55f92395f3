#include "device/heap.hpp"

#include <algorithm>

#include "kernels/all.hpp"

namespace epi::device {

using namespace kernels;

namespace {

/// Collections are rare in a space of this size, and it still fits in a CPU's last-level cache.
constexpr Word kSettledSpaceWords = Word{1} << 20;
constexpr Word kPinnedSlackWords = Word{1} << 18;
constexpr Word kFirstPieces = 1024;

}  // namespace

Word* Heap::allocate_fixed(Word words) { return fixed_.emplace_back(session_, words).data(); }

bool Heap::pinned_garbage_likely(Word words) const {
  if (pinned_since_collection_ == 0) return false;
  const Word for_loop = std::min(session_.backend().geometry().arrays_per_collection * words,
                                 session_.spare_bytes() / kWordBytes / 4);
  return pinned_since_collection_ + words >
             std::max({kPinnedSlackWords, pinned_allowance_, for_loop}) ||
         words * kWordBytes > session_.spare_bytes();
}

Word Heap::bytes_worth_collecting() const {
  return std::max(4 * kSettledSpaceWords, space_.size() / 2) * kWordBytes;
}

Word Heap::allocate_pinned(Word words) {
  // The word before the array holds its number; a whole cache line keeps the cells aligned.
  constexpr Word kLead = 7;
  auto slot = std::ranges::find(pinned_, 0, &Buffer<Word>::size);
  if (slot == pinned_.end()) slot = pinned_.emplace(slot);
  *slot = pinned_buffer(kLead + words);
  const Word number = slot - pinned_.begin();
  session_.upload(slot->data() + kLead - 1, &number);
  pinned_since_collection_ += words;
  return address_of(slot->data() + kLead);
}

/// Fresh pages are slow, so a loop whose arrays shrink or grow a little reuses its buffers too.
Buffer<Word> Heap::pinned_buffer(Word words) {
  const Word slack = words / 8;
  const auto idle_between = [&](Word least, Word most) {
    return std::ranges::find_if(idle_pinned_, [=](const Buffer<Word>& idle) {
      return idle.size() >= least && idle.size() <= most;
    });
  };
  const bool has_plenty = 4 * words * kWordBytes < session_.spare_bytes();
  const auto idle = idle_between(words, has_plenty ? words + slack : words);
  if (idle != idle_pinned_.end()) {
    Buffer<Word> buffer = std::move(*idle);
    idle_pinned_.erase(idle);
    return buffer;
  }
  const bool grows = has_plenty && idle_between(words - slack, words) != idle_pinned_.end();
  idle_pinned_.clear();
  if (words * kWordBytes > session_.spare_bytes()) spare_space_ = {};
  return {session_, grows ? words + slack : words};
}

HeapCursor Heap::collect(const HeapCursor& cursor, RootList roots) {
  Collection collection{};
  std::ranges::copy(roots, collection.roots);
  collection.root_count = static_cast<int>(roots.size());
  const bool has_objects = space_.size() > 0;
  const Word pieces = has_objects ? mark(collection) : 0;

  Word live = 0;
  if (pieces > 0) {
    session_.running_sum(ends_.data(), ends_.data(), 1, pieces);
    session_.download(&live, ends_.data() + pieces - 1);
  }
  const Word live_pinned = has_objects ? sweep_pinned(collection.mark) : 0;
  // Large arrays of numbers are not traced, so they are no reason to put off the next collection.
  pinned_allowance_ = std::min(live + live_pinned, pieces * Piece::kWords);

  const Word words = next_space_words(live, cursor.wanted);
  Buffer<Word> space = std::move(spare_space_);
  if (space.size() != words) {
    space = {};
    if (words * kWordBytes > session_.spare_bytes()) idle_pinned_.clear();
    space = Buffer<Word>(session_, words);
  }
  if (pieces > 0) {
    const Word workers = session_.workers_for(std::max(pieces, live / 16));
    session_.launch(Forward{collection, pieces, space.address()}, workers);
    session_.launch(Evacuate{collection, pieces}, workers);
  }
  std::swap(space_, space);
  if (space.size() == words) spare_space_ = std::move(space);
  return {space_.address() + live * kWordBytes, space_.address() + words * kWordBytes, 0};
}

Word Heap::next_space_words(Word live, Word wanted) const {
  const Geometry geometry = session_.backend().geometry();
  const Word settled = std::max(kSettledSpaceWords, 8 * geometry.workers * geometry.chunk_words);
  const Word least = live + live / 8 + wanted + geometry.chunk_words;
  // A space that filled up grows; one that was collected for the sake of large arrays need not.
  // Every worker may want a chunk like the one that was refused, whichever of them asked first.
  const Word grown =
      std::max(8 * space_.size(), (geometry.workers + 1) * std::min(wanted, settled));
  const Word usual = wanted > 0 ? grown : space_.size();
  // While a program builds up its data, a collection frees little, and so should be rare.
  const Word headroom = 2 * live > space_.size() ? 8 : 3;
  Word words = std::max(std::max(std::min(usual, settled), geometry.first_space_words),
                        headroom * live + 2 * wanted);
  if (words > space_.size() / 2 && words <= space_.size()) words = space_.size();

  // Near the limit, leave room for the copy that the next collection makes.
  Word budget = session_.spare_bytes() / kWordBytes + spare_space_.size();
  for (const Buffer<Word>& idle : idle_pinned_) budget += idle.size();
  return std::max(least, std::min({words, budget, (budget + space_.size()) / 5 * 2}));
}

Word Heap::mark(Collection& collection) {
  session_.note_collection();
  mark_status_.reserve(session_, 1);
  pinned_marks_.reserve(session_, std::ssize(pinned_));
  if (!pinned_.empty()) session_.backend().clear(pinned_marks_.data(), std::ssize(pinned_));
  Word root_count = 0;
  for (int k = 0; k < collection.root_count; ++k) root_count += collection.roots[k].count;

  // How much is alive is only known afterwards, so a list that proves too short means a new try.
  for (Word capacity = std::max(kFirstPieces, root_count);; capacity = 4 * pieces_.size()) {
    pieces_.reserve(session_, capacity);
    ends_.reserve(session_, pieces_.size());
    collection.mark = (attempts_++ % kMarks + 1) << kMarkShift;
    collection.pieces = pieces_.data();
    collection.ends = ends_.data();
    collection.capacity = pieces_.size();
    collection.pinned_marks = pinned_marks_.data();
    collection.status = mark_status_.data();

    MarkStatus status{};
    session_.upload(mark_status_.data(), &status);
    session_.launch(MarkRoots{collection}, session_.workers_for(root_count));
    for (;;) {
      session_.download(&status, mark_status_.data());
      if (status.found > collection.capacity) break;
      if (status.traced == status.found) return status.found;
      session_.check_limits();
      session_.launch(MarkLevels{collection, status.traced, status.found},
                      session_.workers_for(status.found - status.traced));
    }
  }
}

/// Returns the words that stay.
Word Heap::sweep_pinned(Word mark) {
  Word live = 0;
  const std::vector<Word> marks = pinned_marks_.to_host(std::ssize(pinned_));
  for (std::size_t k = 0; k < pinned_.size(); ++k) {
    if (marks[k] == mark) {
      live += pinned_[k].size();
    } else if (pinned_[k].size() > 0) {
      idle_pinned_.push_back(std::move(pinned_[k]));
    }
  }
  pinned_since_collection_ = 0;
  return live;
}

HeapImage Heap::image() const {
  HeapImage image(session_);
  image.add(space_);
  for (const Buffer<Word>& buffer : fixed_) image.add(buffer);
  for (const Buffer<Word>& buffer : pinned_) image.add(buffer);
  return image;
}

}  // namespace epi::device

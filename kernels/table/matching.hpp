// Decides which offers of one channel meet. It looks only at the sizes of the queues, so the cost
// does not depend on how many offers wait.
#pragma once

#include "kernels/table/scope.hpp"
#include "kernels/table/state.hpp"

namespace epi::kernels {

/// What slot k of a queue holds once it has grown.
EPI_INLINE Word moved_slot(const Queue& queue, Word k) {
  return k < queue.size() ? at(queue.slots)[1 + queue.head + k] : 0;
}

EPI_INLINE void adopt_slots(Queue& queue, Word slots, Word capacity) {
  *at(slots) = with_length(array_layout(Kind::array, 0, 1), capacity);
  queue.slots = slots;
  queue.tail = queue.size();
  queue.head = 0;
}

/// Gives each queue room for its arrivals, or lists it if it needs more than `most_slots`. Returns
/// the most bundles that the channel can make. Safe to repeat, should the heap run out.
EPI_INLINE Word measure_channel(TableStatus& status, Word place, Word most_slots, Atomics atomics) {
  const Channel& channel = *at<Channel>(status.current.items[place]);
  Word in_use[3] = {0, 0, 0};
  for (Word link = channel.queues; link != 0; link = at<Queue>(link)->next) {
    Queue& queue = *at<Queue>(link);
    const Word size = queue.size();
    if (size + queue.arriving == 0) continue;
    ++in_use[queue.sort / 4];
    if (queue.slots != 0 && queue.tail + queue.arriving <= length_of(*at(queue.slots))) continue;
    const Word capacity = 2 * size + queue.arriving;
    if (capacity > most_slots) {
      const Word listed = atomics.fetch_add(status.growths_wanted, 1);
      if (listed < Growth::kMost) status.growths[listed] = {place, queue.sort, capacity, 0, 0};
    } else if (const Word slots = status.heap.take(atomics, 1 + capacity)) {
      for (Word k = 0; k < capacity; ++k) at(slots)[1 + k] = moved_slot(queue, k);
      adopt_slots(queue, slots, capacity);
    }
  }
  return in_use[0] * in_use[1] + in_use[2] * (1 + in_use[1]);
}

/// `emit(bundle)` receives what fires.
template <class Emit>
class Matcher {
 public:
  EPI_HD Matcher(const ProcessCode& code, const Channel& channel, bool important, Emit emit)
      : code_(code), important_(important), emit_(emit) {
    for (Word link = channel.queues; link != 0; link = at<Queue>(link)->next) {
      Queue& queue = *at<Queue>(link);
      queue.tail += queue.arriving;
      queue.arriving = 0;
      queues_[queue.sort] = &queue;
      if (queue.size() > 0) occupied_ |= 1 << queue.sort;
    }
  }

  /// Fires a maximal set of reductions of this wave's kind.
  EPI_HD void match() {
    if (occupied_ & kBroadcasts) match_broadcasts();
    if (!(occupied_ & kSends) || !(occupied_ & kReceives)) return;
    for (int send = kFirstSend; send < kFirstSend + 4; ++send) {
      for (int receive = kFirstReceive; has(send) && receive < kFirstReceive + 4; ++receive) {
        if (has(receive) && (marked(send) || marked(receive)) == important_) meet(send, receive);
      }
    }
  }

  EPI_INLINE bool administrative_step_left() const {
    const int plain = occupied_ & ~kMarked;
    return ((plain & kSends) && (plain & kReceives)) ||
           ((plain & kBroadcasts) && !(occupied_ & kReceives & kMarked));
  }

  EPI_INLINE bool any_step_left() const {
    return ((occupied_ & kSends) && (occupied_ & kReceives)) || (occupied_ & kBroadcasts);
  }

 private:
  static constexpr int kFirstSend = Queue::first_sort(Action::send);
  static constexpr int kFirstReceive = Queue::first_sort(Action::receive);
  static constexpr int kFirstBroadcast = Queue::first_sort(Action::broadcast);
  // Sets of sorts.
  static constexpr int kSends = 0xF << kFirstSend;
  static constexpr int kReceives = 0xF << kFirstReceive;
  static constexpr int kBroadcasts = 0xF << kFirstBroadcast;
  static constexpr int kMarked = 0xAAA;
  static constexpr int kReplicated = 0xCCC;
  /// Bounds the memory of one wave; a longer Repeat goes on in the next.
  static constexpr Word kLongestBurst = Word{1} << 20;

  EPI_INLINE bool has(int sort) const { return occupied_ >> sort & 1; }
  EPI_INLINE static bool marked(int sort) { return sort & Queue::kMarked; }
  EPI_INLINE static bool replicated(int sort) { return sort & Queue::kReplicated; }
  EPI_INLINE Word supply(int sort) const {
    return replicated(sort) ? kMaxWord : queues_[sort]->size();
  }
  EPI_INLINE Word& oldest(int sort) const {
    return at(queues_[sort]->slots)[1 + queues_[sort]->head];
  }
  EPI_INLINE std::int32_t flags() const { return important_ ? Task::kImportant : 0; }

  /// Takes `count` plain offers, or borrows a replicated one. Whoever reads a slot clears it.
  EPI_INLINE Bundle::Side take(int sort, Word count) {
    const Word first = oldest(sort);
    if (replicated(sort)) return {first, Bundle::kOne};
    Queue& queue = *queues_[sort];
    const Bundle::Side side =
        count == 1 ? Bundle::Side{first, Bundle::kOne} : Bundle::Side{queue.slots, queue.head};
    if (count == 1) oldest(sort) = 0;
    queue.head += count;
    if (queue.size() == 0) {
      queue.head = queue.tail = 0;
      if (count > 1) queue.slots = 0;
      occupied_ &= ~(1 << sort);
    }
    return side;
  }

  EPI_INLINE void meet(int send, int receive) {
    // A Repeat's sends follow each other without a round between, so many can fire at once.
    const Offer& sender = *at<Offer>(oldest(send));
    if (!important_ && code_.prefixes[sender.prefix].counts_down) {
      const Word count = Scope(at(sender.scope))[0].number;
      const Word burst = lesser(lesser(count, kLongestBurst), supply(receive));
      if (burst > supply(send)) {
        emit_(Bundle{take(send, 1), take(receive, burst), burst, burst, 0, true, true});
        return;
      }
    }
    const Word count =
        replicated(send) && replicated(receive) ? 1 : lesser(supply(send), supply(receive));
    emit_(Bundle{take(send, count), take(receive, count), count, count,
                 flags() | Task::kSenderGoesOn, true, false});
  }

  EPI_INLINE void match_broadcasts() {
    // A plain receiver hears only one broadcast, so the others must wait for their turn.
    const bool exclusive = occupied_ & kReceives & ~kReplicated;
    const bool heard_by_mark = occupied_ & kReceives & kMarked;
    const std::int32_t base = flags() | Task::kBroadcast;
    for (int sort = kFirstBroadcast; sort < kFirstBroadcast + 4; ++sort) {
      if (!has(sort) || (marked(sort) || heard_by_mark) != important_) continue;
      const Word count = exclusive || replicated(sort) ? 1 : queues_[sort]->size();
      const Bundle::Side senders = take(sort, count);
      emit_(Bundle{senders, {0, Bundle::kOne}, count, 1, base | Task::kSenderGoesOn, false, false});
      for (int receive = kFirstReceive; receive < kFirstReceive + 4; ++receive) {
        if (!has(receive)) continue;
        const Queue& queue = *queues_[receive];
        const Word size = queue.size();
        const Bundle::Side receivers =
            replicated(receive) ? Bundle::Side{queue.slots, queue.head} : take(receive, size);
        emit_(Bundle{senders, receivers, count * size, size, base, !replicated(receive), false});
      }
      if (exclusive) return;
    }
  }

  const ProcessCode& code_;
  bool important_;
  Emit emit_;
  int occupied_ = 0;
  Queue* queues_[Queue::kSorts];
};

EPI_INLINE Task task_of(const Bundle& bundle, Word index) {
  const auto pick = [](Bundle::Side side, Word k, bool clears) {
    if (side.first == Bundle::kOne) return side.object;
    Word& slot = at(side.object)[1 + side.first + k];
    const Word offer = slot;
    if (clears) slot = 0;
    return offer;
  };
  if (bundle.flags & Task::kBroadcast) {
    const Word sender = index < bundle.receiver_count ? 0 : index / bundle.receiver_count;
    return {pick(bundle.senders, sender, false),
            pick(bundle.receivers, index - sender * bundle.receiver_count, bundle.clears_receivers),
            0, bundle.flags};
  }
  const bool ends_burst = bundle.counts_down && index == bundle.tasks - 1;
  return {pick(bundle.senders, index, true), pick(bundle.receivers, index, true),
          bundle.counts_down ? static_cast<std::int32_t>(index) : 0,
          bundle.flags | (ends_burst ? Task::kSenderGoesOn : 0)};
}

}  // namespace epi::kernels

#include "device/block_engine.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "device/linking.hpp"
#include "kernels/all.hpp"

namespace epi::device {

using namespace kernels;

namespace {

constexpr Word kFirstEntriesPerWorker = 512;
constexpr Word kPooledTiles = 32;
/// Fused rows run ahead of the others up to the horizon, which doubles whenever all have reached
/// it. So an endless branch cannot starve its neighbours.
constexpr Word kFirstHorizon = 1024;
/// A map with this many tiles for each worker dwarfs the cost of a wave. Its array is made only
/// when asked for, when the one before last is garbage, so that a loop cycles through two buffers.
constexpr Word kLongMapTiles = 64;

}  // namespace

BlockEngine::BlockEngine(Session& session, Heap& heap, const BlockTables& tables,
                         const std::vector<Word>& constants)
    : session_(session),
      heap_(heap),
      tables_(tables),
      geometry_(session.backend().geometry()),
      short_fuel_(divide_up(geometry_.fuel, 512)),
      blocks_(session, tables.blocks),
      instructions_(session, tables.instructions),
      lists_(session, tables.lists),
      constants_(session, constants),
      tallies_(session, tables.tallies),
      device_status_(session, 1) {
  wave_.code = {
      blocks_.data(),  instructions_.data(), lists_.data(),         constants_.data(),
      tallies_.data(), constants_.size(),    tables.register_count, std::ssize(tables.frame_sizes)};
  wave_.status = device_status_.data();
  wave_.horizon = std::min(tables.fused ? kFirstHorizon : 0, session.settings().max_rounds);
  // A thread block would clear an array of references alone, so a GPU clears its heap in bulk.
  wave_.heap_is_clear =
      tables.makes_arrays_of_references && !session.backend().shares_host_memory();
  wave_.chunk_words = geometry_.chunk_words;
  wave_.tile_width = geometry_.tile_width;
  wave_.solo_lanes = geometry_.solo_lanes;
  wave_.widest_tile = geometry_.widest_tile;
  wave_.pinned_from = Heap::kPinnedFromWords;
  wave_.entries_per_worker = kFirstEntriesPerWorker;
  wave_.most_comms = (Word{1} << 61) / geometry_.workers;
  size_workers();
  cells_made_ = Buffer<Word>::zeroed(session, blocks_.size());
  wave_.cells_made = cells_made_.data();
  wave_.ration = geometry_.ration * geometry_.workers;
  wave_.long_array = geometry_.ration / geometry_.tile_width;
  if (tables.profiled) {
    work_by_site_ = Buffer<Word>::zeroed(session, tables.site_count);
    wave_.work_by_site = work_by_site_.data();
    grow_profile(kFirstHorizon);
  }
  // A profile's rows carry a trail, which only the interpreter hands on.
  links_ = session.backend().can_link() && !tables.profiled && !tables.linking.empty();
  const Word always = 1;
  for (const std::int32_t routine :
       links_ ? std::span(tables.linking) : std::span<const std::int32_t>())
    session.upload(&blocks_.data()[routine].diverts_from, &always);
  queue_first_row();
}

void BlockEngine::size_workers() {
  wave_.register_words = register_words(tables_.register_count, constants_.size(), geometry_);
  wave_.queues_per_worker = blocks_.size() + divide_up(kCacheLineBytes, sizeof(BlockQueue));
  wave_.pool_words = kPooledTiles * geometry_.tile_width;
  const Word pool_words = wave_.code.frame_sizes * wave_.pool_words;
  // A huge program gets fewer workers, rather than spend its memory on their tables.
  const Word bytes_each =
      (wave_.register_words + pool_words) * kWordBytes + blocks_.size() * Word{sizeof(BlockQueue)};
  geometry_.workers =
      std::clamp<Word>(session_.spare_bytes() / 8 / bytes_each, 1, geometry_.workers);
  workers_ = Buffer<WorkerState>::zeroed(session_, geometry_.workers);
  queues_ = Buffer<BlockQueue>::zeroed(session_, geometry_.workers * wave_.queues_per_worker);
  registers_ = Buffer<Word>(session_, geometry_.workers * wave_.register_words);
  frame_pools_ = Buffer<Word>(session_, geometry_.workers * pool_words);
  faults_ = Buffer<Fault>(session_, std::vector<Fault>(geometry_.workers));
  wave_.workers = workers_.data();
  wave_.queues = queues_.data();
  wave_.registers = registers_.data();
  wave_.frame_pools = frame_pools_.data();
  wave_.faults = faults_.data();
}

void BlockEngine::queue_first_row() {
  struct FirstRow {
    Rows rows;
    Word clock = 0;
  };
  collect();
  const Word header = record_header(Kind::record, kWordsOf<Rows>, 0);
  const FirstRow row{{header, tables_.start(), 1, 0, Rows::kAllLevel}};
  const Entry entry{status_.heap.top, 0, 1};
  session_.upload(at<FirstRow>(entry.rows), &row);
  status_.heap.top += sizeof row;
  ready_.reserve(session_, 1);
  session_.upload(ready_.data(), &entry);
  status_.ready = 1;
}

void BlockEngine::offload_to(const CodeText& code, Launcher& launcher) {
  offload_.emplace(session_, tables_, code, launcher, blocks_.data(), constants_.data());
}

void BlockEngine::run(const std::function<void()>& attend) {
  try {
    do {
      if (status_.answer == 0) attend();
    } while (advance());
  } catch (const LimitReached& limit) {
    // A fault says more than the limit that was met while looking for an earlier one.
    if (!fault_.happened() || limit.of == LimitReached::Of::interrupt) throw;
  }
  if (fault_.happened() && fault_.round <= session_.settings().max_rounds) return;
  if (status_.answer == 0) throw LimitReached{LimitReached::Of::rounds};
}

bool BlockEngine::advance() {
  if (is_generated_codes_turn()) {
    run_diverted();
  } else if (status_.ready > 0 || renew_rations() || move_horizon()) {
    make_room();
    launch_wave();
  } else {
    return false;
  }
  session_.note_wave(status_.tally, status_.latest, status_.lanes);
  if (status_.fault_reports > 0) {
    fault_ = first_fault(faults_);
    wave_.faulted = true;
    wave_.horizon = std::min(wave_.horizon, fault_.round);
    status_.fault_reports = 0;
    status_changed_ = true;
  }
  if (status_.tally.comm >= wave_.most_comms) throw LimitReached{LimitReached::Of::counters};
  session_.check_limits();
  return true;
}

/// Rows gather for as long as the interpreter has other work, within bounds.
bool BlockEngine::is_generated_codes_turn() const {
  constexpr Word kLongestWait = 8;
  constexpr Word kEnoughBatches = 4096;
  return status_.diverted > 0 && (status_.ready == 0 || waves_since_launch_ >= kLongestWait ||
                                  status_.diverted >= kEnoughBatches);
}

void BlockEngine::run_diverted() {
  // Generated code knows no horizon, and so cannot look for an earlier fault.
  if (offload_ && fault_.happened()) offload_->close();
  const auto list = [this] {
    std::vector<Batch> all = status_.diverted == 1 && !first_diverted_is_stale_
                                 ? std::vector{status_.first_diverted}
                                 : diverted_.to_host(status_.diverted);
    const auto others = std::ranges::partition(all, [this](const Batch& batch) {
      return links_ && std::ranges::count(tables_.linking, batch.block) > 0;
    });
    return std::pair(std::vector(all.begin(), others.begin()),
                     std::vector(others.begin(), others.end()));
  };
  auto [linking, batches] = list();
  Word words = offload_ ? offload_->words_for(batches) : 0;
  for (const Batch& batch : linking) words += words_for_linking(batch);
  const bool lacks_room = status_.heap.end - status_.heap.top < words * kWordBytes;
  if (lacks_room ||
      (offload_ && offload_->launcher().held_bytes() > heap_.bytes_worth_collecting())) {
    status_.heap.wanted = std::max(status_.heap.wanted, words);
    collect();
    std::tie(linking, batches) = list();
  }
  for (const Batch& batch : linking)
    push_ready({link_rows(session_, tables_, batch, status_.heap)});

  Word rows = 0;
  for (const Batch& batch : batches) rows += batch.count;
  ready_.reserve(session_, status_.ready + rows, status_.ready);
  status_.diverted = waves_since_launch_ = 0;
  if (offload_) push_ready(offload_->run(std::move(batches), status_, ready_.data()));
  status_changed_ = true;
}

/// Cuts the entries up, as a wave would.
void BlockEngine::push_ready(const std::vector<Entry>& entries) {
  Word lanes = 0;
  for (const Entry& entry : entries) lanes += entry.to;
  const Word tiles = 1 + lanes / (wave_.most_cuts * geometry_.tile_width);
  const Word grain = tiles * geometry_.tile_width;
  std::vector<Entry> pieces;
  for (const Entry& entry : entries) {
    for (Word from = 0; from < entry.to; from += grain)
      pieces.push_back({entry.rows, from, std::min(from + grain, entry.to)});
  }
  ready_.reserve(session_, status_.ready + std::ssize(pieces), status_.ready);
  session_.upload(ready_.data() + status_.ready, pieces.data(), std::ssize(pieces));
  status_.ready += std::ssize(pieces);
  status_.lanes += lanes;
}

/// Everything has run that may. Lets the rows that wait for a ration go on.
bool BlockEngine::renew_rations() {
  if (std::exchange(status_.rationed, 0) == 0) return false;
  session_.backend().clear(cells_made_.data(), cells_made_.size());
  open_calendar();
  return status_.ready > 0;
}

/// Everything up to the horizon has run. Makes the calendar's next rounds ready.
bool BlockEngine::move_horizon() {
  const Word last = std::min(session_.settings().max_rounds, fault_.round);
  if (status_.later == 0 || wave_.horizon >= last) return false;
  wave_.horizon = std::min(last, tables_.fused ? 2 * wave_.horizon : wave_.horizon + 1);
  open_calendar();
  return true;
}

void BlockEngine::open_calendar() {
  std::swap(ready_, later_);
  status_.ready = std::exchange(status_.later, 0);
  status_.lanes = status_.ready * geometry_.tile_width / 4;
  status_changed_ = true;
}

void BlockEngine::make_room() {
  const Word taken = status_.pinned_taken != 0 ? wave_.pinned_words : 0;
  // Loops tend to make arrays of one size, so the next is offered before it is asked for.
  const bool repeats = taken != 0 && taken == std::exchange(last_pinned_words_, taken) &&
                       (geometry_.arrays_per_collection > 1 ||
                        taken < kLongMapTiles * geometry_.workers * geometry_.widest_tile);
  const Word asked = status_.pinned_wanted;
  // Arrays of different sizes could keep asking in turn, so the second offer must suit both.
  const Word passed_over = taken == 0 && asked != 0 ? last_asked_words_ : 0;
  const Word words = asked != 0 ? std::max(asked, passed_over) : repeats ? taken : 0;
  if (taken != 0 || asked != 0) last_asked_words_ = asked != 0 ? words : 0;
  if (taken != 0 || asked != 0) offer_pinned(0);

  // If nothing could run in the room that the last collection made, the next must make more.
  const bool stalled = status_.heap.wanted > 0 && status_.tally == last_tally_;
  last_wanted_ = status_.heap.wanted += stalled ? last_wanted_ : 0;
  last_tally_ = status_.tally;
  if (status_.heap.wanted > 0 || session_.settings().collect_always ||
      (words != 0 && heap_.pinned_garbage_likely(words))) {
    collect();
  }
  if (asked != 0 || 2 * words * kWordBytes < session_.spare_bytes()) {
    if (words != 0) offer_pinned(words);
    if (passed_over != 0) wave_.pinned_least = 0;
  }
  if (status_.entries_wanted > 0) {
    wave_.entries_per_worker =
        2 * std::max(wave_.entries_per_worker, std::exchange(status_.entries_wanted, 0));
    status_changed_ = true;
  }
  if (status_.profile_wanted > 0) grow_profile(2 * std::exchange(status_.profile_wanted, 0));
}

void BlockEngine::collect() {
  const auto rows_of = [](const Buffer<Entry>& entries, Word count) {
    return Roots{reinterpret_cast<Word*>(entries.data()), count, kWordsOf<Entry>};
  };
  const Roots batches{reinterpret_cast<Word*>(diverted_.data()), status_.diverted, kWordsOf<Batch>};
  status_.heap = heap_.collect(status_.heap, std::array{rows_of(ready_, status_.ready),
                                                        rows_of(later_, status_.later), batches});
  first_diverted_is_stale_ = true;
  if (offload_) offload_->launcher().drop_objects();
  if (wave_.heap_is_clear)
    session_.backend().clear(at(status_.heap.top),
                             (status_.heap.end - status_.heap.top) / kWordBytes);
  session_.backend().clear(reinterpret_cast<Word*>(workers_.data()),
                           workers_.size() * kWordsOf<WorkerState>);
  offer_pinned(0);
}

void BlockEngine::offer_pinned(Word words) {
  wave_.pinned_offer = words != 0 ? heap_.allocate_pinned(words) : 0;
  if (words != 0 && wave_.heap_is_clear) session_.backend().clear(at(wave_.pinned_offer), words);
  wave_.pinned_words = wave_.pinned_least = words;
  status_.pinned_taken = status_.pinned_wanted = 0;
  status_changed_ = true;
}

void BlockEngine::grow_profile(Word clock) {
  // A block may start from the clock of an earlier one, which is itself past that of its row.
  const Word steps = std::ranges::max(tables_.blocks, {}, &Block::steps).steps;
  auto larger = Buffer<Word>::zeroed(session_, clock + 2 * steps);
  larger.copy_from(widths_, widths_.size());
  widths_ = std::move(larger);
  wave_.widths = widths_.data();
  wave_.last_profiled_clock = clock;
  status_changed_ = true;
}

void BlockEngine::launch_wave() {
  const bool wide = status_.lanes >= 2 * geometry_.tile_width;
  const Word at_hand = std::max<Word>(geometry_.workers - (spares_a_worker_ ? 1 : 0), 1);
  const Word workers = busy_workers_ = wide ? std::min(at_hand, status_.ready) : 1;
  const Word most_published = workers * wave_.entries_per_worker;
  const Word most_cuts = geometry_.workers * geometry_.cuts_per_worker;
  entries_.reserve(session_, most_published);
  outbox_.reserve(session_, most_published);
  ready_.reserve(session_, status_.ready + most_published + most_cuts, status_.ready);
  later_.reserve(session_, status_.later + most_published, status_.later);

  if (offload_ || links_)
    diverted_.reserve(session_, status_.diverted + most_published, status_.diverted);
  wave_.diverted = diverted_.data();
  wave_.most_cuts = most_cuts;
  wave_.entries = entries_.data();
  wave_.outbox = outbox_.data();
  wave_.ready = ready_.data();
  wave_.later = later_.data();
  // Each map of a loop is cut and dealt alike, so a worker finds its cells in its own cache. The
  // last quarter goes to whoever is free.
  wave_.dealt_count = workers * (std::min(status_.ready, most_cuts) / workers * 3 / 4);
  wave_.ready_count = status_.ready - wave_.dealt_count;
  wave_.fresh_from = status_.heap.top;
  wave_.work_allowance = session_.settings().max_work - status_.tally.work;
  wave_.others_idle = workers < at_hand;
  wave_.fuel = keeps_waves_short_ ? short_fuel_ : geometry_.fuel;
  short_fuel_ = std::min(2 * short_fuel_, divide_up(geometry_.fuel, 8));

  if (std::exchange(status_changed_, false)) session_.upload(device_status_.data(), &status_);
  session_.launch(RunBlocks{wave_}, workers);
  if (workers > 1) session_.launch(FileEntries{wave_}, 1);
  session_.download(&status_, device_status_.data());
  first_diverted_is_stale_ = false;
  waves_since_launch_ += status_.diverted > 0 ? 1 : 0;
  if (offload_) offload_->note_wave();
}

}  // namespace epi::device

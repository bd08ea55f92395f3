#include "device/offload.hpp"

#include <algorithm>
#include <cstring>

namespace epi::device {

using namespace kernels;

namespace {

Word outcome_words(Word rows) { return kWordsOf<Rows> + 2 * rows; }

}  // namespace

Offload::Offload(Session& session, const BlockTables& tables, const CodeText& code,
                 Launcher& launcher, Block* blocks, const Word* constants)
    : session_(session),
      tables_(tables),
      code_(code),
      launcher_(launcher),
      blocks_(blocks),
      constants_(constants),
      geometry_(session.backend().geometry()),
      histories_(code.routines.size()) {
  for (int routine = 0; routine < tables.routines; ++routine) divert(routine, true);
}

void Offload::divert(int routine, bool diverts) {
  if (code_.routines[routine].changes_arguments && launcher_.hands_back()) return;
  const bool is_flat = code_.routines[routine].batch > 0;
  const Word from = !diverts ? kMaxWord : is_flat ? geometry_.cells_worth_a_launch : 1;
  session_.upload(&blocks_[routine].diverts_from, &from);
}

void Offload::close() {
  if (std::exchange(is_closed_, true)) return;
  resting_.clear();
  for (int routine = 0; routine < tables_.routines; ++routine) divert(routine, false);
}

void Offload::note_wave() {
  ++waves_;
  std::erase_if(resting_, [this](int routine) {
    if (histories_[routine].rests_until > waves_) return false;
    divert(routine, true);
    return true;
  });
}

std::vector<Offload::Group> Offload::group(std::vector<Batch>& batches) {
  std::ranges::stable_sort(batches, {}, &Batch::block);
  std::vector<Group> groups;
  for (const Batch& batch : batches) {
    if (groups.empty() || groups.back().routine != batch.block ||
        groups.back().rows > kMaxRecordWords / 2) {
      groups.push_back({static_cast<int>(batch.block), {&batch, 0}});
    }
    Group& last = groups.back();
    last.batches = {last.batches.data(), last.batches.size() + 1};
    last.rows += batch.count;
    last.lanes += batch.lanes;
  }
  return groups;
}

Word Offload::words_for(std::vector<Batch> batches) const {
  Word outcomes = 0;
  Word objects = 0;
  for (const Group& one : group(batches)) {
    outcomes += outcome_words(one.rows);
    objects += launcher_.heap_words(one.routine, one.lanes);
  }
  return outcomes + std::min(generosity_ * objects, session_.spare_bytes() / kWordBytes / 16);
}

std::vector<Entry> Offload::run(std::vector<Batch> batches, WaveStatus& status, Entry* ready) {
  using generated::Commons;
  using generated::Report;
  std::vector<Entry> entries;
  std::vector<Group> groups = group(batches);
  std::erase_if(groups, [&](const Group& one) {
    // Too few lanes get one brief try, which is enough for a small recursion.
    const bool spreads = is_closed_ || (launcher_.are_too_few(one.routine, one.lanes) &&
                                        std::exchange(histories_[one.routine].was_tried, true));
    for (const Batch& batch : spreads ? one.batches : std::span<const Batch>())
      entries.push_back({batch.rows, 0, batch.lanes});
    return spreads;
  });
  if (groups.empty()) return entries;

  std::vector<generated::Part> parts;
  for (Group& one : groups) {
    one.outcome = status.heap.top;
    status.heap.top += outcome_words(one.rows) * kWordBytes;
    generated::Part part{};
    for (const Batch& batch : one.batches) {
      parts.push_back({batch.rows, part.rows_before, part.lanes_before});
      part.rows_before += batch.count;
      part.lanes_before += batch.lanes;
    }
  }
  parts_.reserve(session_, std::ssize(parts));
  if (parts.size() > groups.size()) session_.upload(parts_.data(), parts.data(), std::ssize(parts));

  // One copy each way serves all launches.
  std::vector<Word> words(kWordsOf<Commons> + groups.size() * kWordsOf<Report>);
  auto& commons = *reinterpret_cast<Commons*>(words.data());
  commons = {status.heap.top, status.heap.end, 0, status.ready};
  reports_.reserve(session_, std::ssize(words));
  session_.upload(reports_.data(), words.data(), std::ssize(words));
  const auto reports_in = [](Word* all) {
    return reinterpret_cast<Report*>(all + kWordsOf<Commons>);
  };

  Word first_part = 0;
  for (std::size_t k = 0; k < groups.size(); ++k) {
    launch(groups[k], {.only_part = parts[first_part],
                       .parts = parts_.data() + first_part,
                       .commons = reinterpret_cast<Commons*>(reports_.data()),
                       .report = reports_in(reports_.data()) + k,
                       .retries = ready});
    first_part += std::ssize(groups[k].batches);
  }
  session_.download(words.data(), reports_.data(), std::ssize(words));

  status.heap.top = std::min(commons.heap_top, commons.heap_end);
  status.lanes += commons.retries - std::exchange(status.ready, commons.retries);
  if (commons.heap_was_short != 0) generosity_ = std::min<Word>(2 * generosity_, 1 << 16);
  for (std::size_t k = 0; k < groups.size(); ++k)
    settle(groups[k], reports_in(words.data())[k], entries, status.tally);
  return entries;
}

void Offload::launch(const Group& group, generated::Launch launch) {
  const bool is_cell = code_.routines[group.routine].is_cell;
  const Rows outcome{record_header(Kind::record, kWordsOf<Rows> - 1 + group.rows, group.rows),
                     is_cell ? tables_.after_cells() : tables_.after_calls(), group.rows, 0, 0};
  session_.upload(at<Rows>(group.outcome), &outcome);
  launch.part_count = std::ssize(group.batches);
  launch.row_count = group.rows;
  launch.end_lane = group.lanes;
  launch.outcome = group.outcome;
  launch.givens = constants_ + tables_.first_given;
  launcher_.launch(group.routine, launch);
}

void Offload::settle(const Group& group, const generated::Report& report,
                     std::vector<Entry>& entries, Tally& tally) {
  const RoutineTraits& routine = code_.routines[group.routine];
  if (routine.is_cell && report.failures > 0) {
    for (const Batch& batch : group.batches) entries.push_back({batch.rows, 0, batch.lanes});
  } else {
    if (report.failures < group.rows) entries.push_back({group.outcome, 0, group.rows});
    tally.add(report.tally);
    session_.note_compiled_work(report.tally.work);
  }

  History& history = histories_[group.routine];
  const bool failed = routine.is_cell ? report.failures > 0 : 2 * report.failures > group.rows;
  if (!failed && (routine.is_cell || report.tally.comm >= geometry_.comms_worth_a_launch)) {
    history.failures = 0;
    return;
  }
  // A recursion is expected to fail near its root, and to succeed once it has spread.
  if (launcher_.are_too_few(group.routine, group.lanes)) return;
  const int longest_rest = failed ? 12 : 5;
  history.rests_until = waves_ + (Word{1} << std::min(history.failures++, longest_rest));
  resting_.push_back(group.routine);
  divert(group.routine, false);
}

}  // namespace epi::device

#include "device/table_engine.hpp"

#include <array>

#include "kernels/all.hpp"

namespace epi::device {

using namespace kernels;

namespace {

constexpr Word kFirstCapacity = 64;
constexpr int kPhasesPerWave = 6;
/// An item of a phase costs about as much as this many instructions of a block.
constexpr Word kFuelPerItem = 8;

template <class T>
Roots field_of(const T* items, Word count, std::size_t offset) {
  return {at(address_of(items) + static_cast<Word>(offset)), count, kWordsOf<T>};
}

}  // namespace

template <class Visit>
void TableEngine::for_each_list(Visit visit) {
  visit(status_.tasks);
  visit(status_.arrivals);
  visit(status_.bundles);
  for (List<Word>* list :
       {&status_.ends, &status_.current, &status_.active, &status_.due, &status_.widths}) {
    visit(*list);
  }
}

TableEngine::TableEngine(Session& session, Heap& heap, const ProcessTables& tables, bool profiled)
    : session_(session),
      heap_(heap),
      workers_(std::clamp<Word>(session.spare_bytes() / 64 / std::ssize(tables.prefixes), 1,
                                session.backend().geometry().workers)),
      statements_(session, tables.statements),
      prefixes_(session, tables.prefixes),
      terms_(session, tables.terms),
      steps_(session, tables.steps),
      device_status_(session, 1),
      faults_(session, std::vector<Fault>(workers_)),
      waiting_(Buffer<Word>::zeroed(session, workers_ * prefixes_.size())),
      work_by_prefix_(Buffer<Word>::zeroed(session, profiled ? prefixes_.size() : 0)) {
  const Geometry geometry = session.backend().geometry();
  const Settings& settings = session.settings();
  state_ = {{statements_.data(), prefixes_.data(), terms_.data(), steps_.data(), prefixes_.size()},
            device_status_.data(),
            faults_.data(),
            waiting_.data(),
            work_by_prefix_.data(),
            settings.max_rounds,
            settings.max_work,
            settings.collect_always ? 1 : geometry.fuel / kFuelPerItem,
            geometry.narrow};

  Word buffers = 0;
  for_each_list([&](auto& list) {
    list.buffer = buffers++;
    list.wanted = kFirstCapacity;
  });
  status_.arrivals.wanted = status_.active.wanted = tables.prefixes.front().needs.offers;
  status_.wide_phase = Phase::quiet;
  collect();
  make_room();
  const Task start{};
  session.upload(status_.tasks.items, &start);
  status_.tasks.count = 1;
  session.upload(device_status_.data(), &status_);
}

void TableEngine::run() {
  for (;;) {
    launch_wave();
    session_.note_wave(status_.tally, status_.round, items_of_phase(status_));
    if (status_.fault_reports > 0 && status_.phase != Phase::fire) return;
    session_.check_limits();
    if (status_.phase == Phase::quiet) return;
    if (status_.phase == Phase::out_of_rounds) throw LimitReached{LimitReached::Of::rounds};
    if (status_.idle_waves > session_.settings().max_idle_steps) {
      throw LimitReached{LimitReached::Of::administration};
    }
    if (status_.heap.wanted > 0 ||
        (session_.settings().collect_always && status_.phase != Phase::grow))
      collect();
    if (status_.blocked || session_.settings().collect_always) {
      make_room();
      session_.upload(device_status_.data(), &status_);
    }
  }
}

void TableEngine::launch_wave() {
  if (status_.wide_phase == Phase::scan) {
    const Roots tasks = field_of(status_.bundles.items, 0, offsetof(Bundle, tasks));
    session_.running_sum(status_.ends.items, tasks.first, tasks.stride, status_.bundles.count);
    status_.finished = true;
    session_.upload(device_status_.data(), &status_);
  }
  // The kernels read the phase from the device, so a whole wave is queued before one read-back.
  const int wide_phases = status_.wide_phase == Phase::quiet ? 0 : kPhasesPerWave;
  if (wide_phases == 0) session_.launch(RunNarrowPhases{state_}, 1);
  for (int k = 0; k < wide_phases; ++k) {
    session_.launch(RunWidePhase{state_}, workers_);
    session_.launch(RunNarrowPhases{state_}, 1);
  }
  session_.download(&status_, device_status_.data());
}

void TableEngine::make_room() {
  for_each_list([this]<class T>(List<T>& list) {
    Buffer<Word>& buffer = lists_.at(list.buffer);
    buffer.reserve(session_, list.wanted * kWordsOf<T>, buffer.size());
    list.items = reinterpret_cast<T*>(buffer.data());
    list.capacity = buffer.size() / kWordsOf<T>;
  });
  status_.blocked = false;
}

void TableEngine::collect() {
  const TableStatus& s = status_;
  // While tasks are being paired, the list does not hold them yet.
  const Word tasks = s.phase == Phase::pair && !s.finished ? 0 : s.tasks.count;
  const std::array roots{
      field_of(s.tasks.items, tasks, offsetof(Task, sender)),
      field_of(s.tasks.items, tasks, offsetof(Task, receiver)),
      field_of(s.arrivals.items, s.arrivals.count, offsetof(Arrival, offer)),
      field_of(s.arrivals.items, s.arrivals.count, offsetof(Arrival, queue)),
      field_of(s.bundles.items, s.bundles.count, offsetof(Bundle, senders)),
      field_of(s.bundles.items, s.bundles.count, offsetof(Bundle, receivers)),
      field_of(s.current.items, s.current.count, 0),
      field_of(s.active.items, s.active.count, 0),
      field_of(s.due.items, s.due.count, 0),
      Roots{at(device_status_.address() + Word{offsetof(TableStatus, round_name)}), 3, 1}};
  session_.upload(device_status_.data(), &status_);
  const HeapCursor cursor = heap_.collect(status_.heap, roots);
  session_.download(&status_, device_status_.data());
  status_.heap = cursor;
}

std::vector<Word> TableEngine::waiting() const {
  std::vector<Word> totals(prefixes_.size());
  const std::vector<Word> by_worker = waiting_.to_host(waiting_.size());
  for (std::size_t k = 0; k < by_worker.size(); ++k) totals[k % totals.size()] += by_worker[k];
  return totals;
}

std::vector<Word> TableEngine::widths() const {
  return lists_.at(status_.widths.buffer).to_host(status_.widths.count);
}

}  // namespace epi::device

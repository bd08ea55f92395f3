// One run's use of a back end: its memory within a limit, and a count of its traffic.
#pragma once

#include <algorithm>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include "device/backend.hpp"
#include "kernels/figures.hpp"
#include "kernels/object.hpp"

namespace epi::device {

/// Why a run was cut short.
struct LimitReached {
  enum class Of : std::uint8_t { rounds, work, administration, memory, counters, time, interrupt };
  Of of;
  Word bytes_needed = 0;
};

struct Traffic {
  Word waves = 0;
  Word launches = 0;
  Word bytes_copied = 0;
  Word collections = 0;
  Word peak_bytes = 0;
};

/// The figures of a run so far.
struct Standing {
  kernels::Tally tally;
  Word round = 0;
  Word width = 0;  // processes ready to run
  Word bytes = 0;
  Word compiled_work = 0;
};

/// A loop of administrative steps makes no round and no work. So a run that has a limit on either
/// may make only this many such steps one after another.
constexpr Word kMostIdleSteps = 10'000'000;

struct Settings {
  Word max_rounds = kernels::kMaxWord;
  Word max_work = kernels::kMaxWord;
  Word max_bytes = kernels::kMaxWord;
  bool collect_always = false;
  Word max_idle_steps = kernels::kMaxWord;
  /// Called between waves. It ends the run by throwing.
  std::function<void(const Standing&)> watch;
};

class Session {
 public:
  Session(Backend& backend, Settings settings)
      : backend_(backend), settings_(std::move(settings)) {}

  [[nodiscard]] Backend& backend() const { return backend_; }
  [[nodiscard]] const Settings& settings() const { return settings_; }
  [[nodiscard]] const Traffic& traffic() const { return traffic_; }
  [[nodiscard]] const Standing& standing() const { return standing_; }
  [[nodiscard]] Word spare_bytes() const { return settings_.max_bytes - standing_.bytes; }

  void* allocate(Word bytes) {
    void* memory = bytes <= spare_bytes() ? backend_.allocate(bytes) : nullptr;
    if (memory == nullptr) throw LimitReached{LimitReached::Of::memory, standing_.bytes + bytes};
    charge(bytes);
    return memory;
  }

  void release(void* memory, Word bytes) noexcept {
    backend_.release(memory, bytes);
    refund(bytes);
  }

  /// These two are for memory that does not come from the back end.
  void charge(Word bytes) {
    if (bytes > spare_bytes())
      throw LimitReached{LimitReached::Of::memory, standing_.bytes + bytes};
    standing_.bytes += bytes;
    traffic_.peak_bytes = std::max(traffic_.peak_bytes, standing_.bytes);
  }

  void refund(Word bytes) noexcept { standing_.bytes -= bytes; }

  template <class T>
  void upload(T* to, const T* from, Word count = 1) {
    if (count == 0) return;
    backend_.upload(to, from, count * sizeof(T));
    traffic_.bytes_copied += count * Word{sizeof(T)};
  }

  template <class T>
  void download(T* to, const T* from, Word count = 1) {
    if (count == 0) return;
    backend_.download(to, from, count * sizeof(T));
    traffic_.bytes_copied += count * Word{sizeof(T)};
  }

  void launch(const kernels::Kernel& kernel, Word workers) {
    ++traffic_.launches;
    backend_.launch(kernel, workers);
  }

  /// Enough workers for a kernel over `items` independent items.
  [[nodiscard]] Word workers_for(Word items) const {
    const Geometry geometry = backend_.geometry();
    return std::clamp<Word>(items / geometry.narrow, 1, geometry.workers);
  }

  void running_sum(Word* sums, const Word* items, Word stride, Word count) {
    ++traffic_.launches;
    backend_.running_sum(sums, items, stride, count);
  }

  void note_collection() { ++traffic_.collections; }

  void note_launch() { ++traffic_.launches; }

  void note_wave(const kernels::Tally& tally, Word round, Word width) {
    ++traffic_.waves;
    standing_ = {tally, round, width, standing_.bytes, standing_.compiled_work};
  }

  void note_compiled_work(Word work) { standing_.compiled_work += work; }
  void forget_progress() { standing_ = {.bytes = standing_.bytes}; }

  /// Throws if the run may not go on.
  void check_limits(const Standing& now) const {
    if (now.tally.work > settings_.max_work) throw LimitReached{LimitReached::Of::work};
    if (settings_.watch) settings_.watch(now);
  }

  void check_limits() const { check_limits(standing_); }

  /// The same, from a host thread that has nothing to do until a long launch ends.
  void wait_at(const Standing& now) const {
    check_limits(now);
    if (pastime_) pastime_();
  }

  /// What the host does meanwhile, for as long as this object lives.
  class Pastime {
   public:
    Pastime(Session& session, std::function<void()> pastime) : session_(session) {
      session.pastime_ = std::move(pastime);
    }
    Pastime(const Pastime&) = delete;
    Pastime& operator=(const Pastime&) = delete;
    ~Pastime() { session_.pastime_ = nullptr; }

   private:
    Session& session_;
  };

 private:
  std::function<void()> pastime_;
  Backend& backend_;
  Settings settings_;
  Traffic traffic_;
  Standing standing_;
};

/// An array in device memory.
template <class T>
class Buffer {
 public:
  Buffer() = default;
  Buffer(Session& session, Word size)
      : session_(&session),
        data_(size > 0 ? static_cast<T*>(session.allocate(size * Word{sizeof(T)})) : nullptr),
        size_(size) {}
  Buffer(Session& session, const std::vector<T>& items) : Buffer(session, std::ssize(items)) {
    session.upload(data_, items.data(), size_);
  }
  Buffer(Buffer&& other) noexcept { swap(other); }
  Buffer& operator=(Buffer&& other) noexcept {
    Buffer(std::move(other)).swap(*this);
    return *this;
  }
  ~Buffer() {
    if (data_ != nullptr) session_->release(data_, size_ * Word{sizeof(T)});
  }

  static Buffer zeroed(Session& session, Word size) {
    Buffer buffer(session, size);
    if (size > 0) {
      session.backend().clear(reinterpret_cast<Word*>(buffer.data_), size * kernels::kWordsOf<T>);
    }
    return buffer;
  }

  [[nodiscard]] T* data() const { return data_; }
  [[nodiscard]] Word size() const { return size_; }
  [[nodiscard]] Word address() const { return kernels::address_of(data_); }

  /// Makes room for `wanted` items, of which the first `kept` stay.
  void reserve(Session& session, Word wanted, Word kept = 0) {
    if (wanted <= size_) return;
    const Word size = std::max(wanted, size_ + size_ / 2);
    if (kept == 0) *this = {};
    Buffer larger(session, size);
    larger.copy_from(*this, kept);
    swap(larger);
  }

  void copy_from(const Buffer& other, Word count) {
    if (count > 0) session_->backend().copy(data_, other.data_, count * sizeof(T));
  }

  [[nodiscard]] std::vector<T> to_host(Word count) const {
    std::vector<T> items(count);
    if (count > 0) session_->download(items.data(), data_, count);
    return items;
  }

 private:
  void swap(Buffer& other) noexcept {
    std::swap(session_, other.session_);
    std::swap(data_, other.data_);
    std::swap(size_, other.size_);
  }

  Session* session_ = nullptr;
  T* data_ = nullptr;
  Word size_ = 0;
};

/// The first of the faults that the workers have filed.
inline kernels::Fault first_fault(const Buffer<kernels::Fault>& faults) {
  kernels::Fault first;
  for (const kernels::Fault& fault : faults.to_host(faults.size())) first.keep_first(fault);
  return first;
}

}  // namespace epi::device

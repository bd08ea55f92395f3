// What a run gives back.
#pragma once

#include <optional>
#include <stdexcept>

#include "epi/value.hpp"

namespace epi {

/// The numbers are the exit codes of `epi run`.
enum class Status : std::uint8_t { ok = 0, stuck = 1, error = 2, limit = 3, device = 4 };

std::string to_string(Status status);

/// Lines and columns count from 1. Line 0 means no particular place.
struct Place {
  std::string file;
  int line = 0;
  int column = 0;
};

/// Copies of one prefix that were still waiting when a run got stuck.
struct Waiting {
  Place place;
  std::string action;
  std::string channel;
  std::int64_t count = 0;
};

struct Diagnostic {
  std::string message;
  Place place{};
  std::string excerpt{};  // the source line, underlined
  std::string hint{};
  std::optional<std::int64_t> round{};
  std::vector<Waiting> waiting{};
};

/// The full message for a person: place, cause, source line and cure.
std::string to_string(Status status, const Diagnostic& diagnostic);

/// Thrown for a program, input or option that cannot be used.
class Error : public std::runtime_error {
 public:
  Error(Status status, Diagnostic diagnostic)
      : std::runtime_error(to_string(status, diagnostic)),
        status_(status),
        diagnostic_(std::make_shared<Diagnostic>(std::move(diagnostic))) {}
  explicit Error(std::string message) : Error(Status::error, {std::move(message)}) {}

  [[nodiscard]] Status status() const { return status_; }
  [[nodiscard]] const Diagnostic& diagnostic() const { return *diagnostic_; }

 private:
  Status status_;
  std::shared_ptr<const Diagnostic> diagnostic_;
};

struct Reductions {
  std::int64_t comm = 0;
  std::int64_t broadcast = 0;
  std::int64_t conditional = 0;

  [[nodiscard]] std::int64_t total() const { return comm + broadcast + conditional; }
  bool operator==(const Reductions&) const = default;
};

/// Important steps on one source line.
struct LineCost {
  int line = 0;
  std::string definition;
  std::int64_t steps = 0;
};

struct Profile {
  std::vector<std::int64_t> widths;
  /// These two come from the bulk engine only. The steps of the path add up to the span.
  std::vector<LineCost> work_by_line;
  std::vector<LineCost> critical_path;
};

/// What the bulk engine asked of its back end.
struct Usage {
  std::int64_t waves = 0;
  std::int64_t launches = 0;
  std::int64_t bytes_copied = 0;
  std::int64_t collections = 0;
  std::int64_t peak_bytes = 0;
  bool flattened = false;
};

struct Result {
  Status status = Status::ok;
  Diagnostic error;  // unless ok
  bool interrupted = false;

  Value value;
  std::optional<std::vector<Value>> outputs;  // of an Eπ program

  /// Unless ok, the figures so far.
  std::int64_t work = 0;
  std::int64_t span = 0;
  std::optional<Reductions> reductions;  // the BUTF evaluator has none
  std::optional<Profile> profile;

  std::string backend;
  std::string backend_note;  // which processor, and why
  double seconds = 0;
  std::optional<Usage> usage;

  std::int64_t compiled_work = 0;  // the important steps that ran in generated code
  double compile_seconds = 0;      // for which a compiler was at work; 0 if the cache had the code
  bool out_of_memory = false;      // the limit that it met
};

}  // namespace epi

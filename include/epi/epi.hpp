// epi's C++ interface:
//
//   const epi::Result result = epi::Program::from_text("def main n = sum (iota n)").run({100});
#pragma once

#include <filesystem>
#include <functional>

#include "epi/result.hpp"

namespace epi {

std::string version();

enum class Language : std::uint8_t { butf, epi };
enum class Translation : std::uint8_t { repaired, printed };
enum class Engine : std::uint8_t { bulk, stepper, butf };
enum class Backend : std::uint8_t { automatic, cpu, cuda };
/// When to run generated code: once a run is hot, from its start, or not at all.
enum class Jit : std::uint8_t { automatic, always, never };

/// Which steps of BUTF the translation marks as important.
struct Marks {
  bool app = true;
  bool branch = true;
  bool index = true;
  bool map = true;
  bool op = true;
  bool size = false;
  bool iota = false;
};

struct CompileOptions {
  /// By default Eπ for a file that ends in `.epi`, and BUTF for all else.
  std::optional<Language> language;
  Translation translation = Translation::repaired;
  Marks important;
  /// For a program that is one expression: the names by which it knows its inputs.
  std::vector<std::string> input_names{};
};

struct Progress {
  std::int64_t round = 0;
  std::int64_t width = 0;
  std::int64_t work = 0;
  std::int64_t bytes = 0;
  double seconds = 0;
};

struct RunOptions {
  Engine engine = Engine::bulk;
  Backend backend = Backend::automatic;
  int threads = 0;  // 0: all cores
  int device = 0;
  std::uint64_t seed = 0;
  bool fuse = true;
  bool flatten = true;
  bool profile = false;
  bool collect_always = false;  // for testing the collector

  std::optional<std::int64_t> max_rounds;
  std::optional<std::int64_t> max_work;
  std::optional<std::int64_t> max_memory;  // bytes
  std::optional<double> timeout;           // seconds

  /// Called some twenty times a second, on the caller's thread. Returning false interrupts the run.
  std::function<bool(const Progress&)> on_progress;

  Jit jit = Jit::automatic;
  /// For Listing::blocks: the pass after which to show the program. By default, the final form.
  std::string after_pass{};
};

enum class Listing : std::uint8_t { epi, latex, blocks, cuda, cpp };

/// A checked program. It is lowered once for each form of its inputs, and can be run from several
/// threads at once.
class Program {
 public:
  /// These throw Error.
  static Program from_text(std::string text, const CompileOptions& options = {},
                           std::string name = "<text>");
  static Program from_file(const std::filesystem::path& path, CompileOptions options = {});

  /// How many inputs `main` takes.
  [[nodiscard]] std::size_t input_count() const;
  /// The source, as UTF-8.
  [[nodiscard]] const std::string& text() const;

  /// Reports every failure in the result.
  [[nodiscard]] Result run(const std::vector<Value>& inputs = {},
                           const RunOptions& options = {}) const;

  /// The Eπ term, or what it is lowered to. Throws Error.
  [[nodiscard]] std::string list(Listing listing, const std::vector<Value>& inputs = {},
                                 const RunOptions& options = {}) const;

  class Compiled;
  [[nodiscard]] const Compiled& compiled() const { return *compiled_; }

 private:
  explicit Program(std::shared_ptr<const Compiled> compiled) : compiled_(std::move(compiled)) {}

  std::shared_ptr<const Compiled> compiled_;
};

}  // namespace epi

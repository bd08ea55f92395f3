#include "device/cpu/generated/host_compiler.hpp"

#include <dlfcn.h>
#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <sys/auxv.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstring>
#include <fstream>
#include <mutex>
#include <sstream>

#include "device/cpu/generated/core_launcher.hpp"
#include "device/generated/cache.hpp"

#if defined(__x86_64__)
#include <cpuid.h>
#endif

namespace epi::device::cpu {

namespace {

namespace fs = std::filesystem;

constexpr std::string_view kFlags =
    "-std=c++20 -O2 -ftree-vectorize -march=native -ffp-contract=off -fno-math-errno "
    "-fno-exceptions "
    "-fno-stack-protector -fvisibility=hidden -fPIC -shared -pipe -w";

/// It needs nothing further from epi, and so can outlast a run. $1 is the compiler, $2 its flags,
/// $3 the folder with the source, and $4 the cache entry.
constexpr const char* kScript = R"(set -f; umask 077; ulimit -t 300
export TMPDIR="$3"; PATH=$PATH:/usr/bin:/bin
compile() { if [ -x "$compiler" ]; then "$compiler" "$@"; else $compiler "$@"; fi; }
compiler=$1
compile $2 -o "$3/code" "$3/code.cpp" >"$3/log" 2>&1 && [ -s "$3/code" ] &&
  cat "$3/code.cpp" >>"$3/code" && sum=$(cksum <"$3/code") && printf '\n%s\n' "$sum" >>"$3/code" &&
  mv -f "$3/code" "$4" && rm -rf "$3")";

/// Machines of a cluster share a home folder, but not always their instructions.
std::string processor_features() {
  std::string features = fmt::format("{:x} {:x}", getauxval(AT_HWCAP), getauxval(AT_HWCAP2));
#if defined(__x86_64__)
  std::array<unsigned, 4> words{};
  for (const unsigned leaf : {1U, 7U, 0x80000001U}) {
    __get_cpuid_count(leaf, 0, &words[0], &words[1], &words[2], &words[3]);
    // The second word of the first leaf tells which core asked.
    features += fmt::format(" {:x} {:x} {:x}", words[0], leaf == 1 ? 0 : words[1], words[2]);
  }
#endif
  return features;
}

std::string chosen_compiler() {
  const char* chosen = std::getenv("CXX");
  return chosen != nullptr ? chosen : "";
}

std::string find_compiler() {
  if (std::string chosen = chosen_compiler(); !chosen.empty()) return chosen;
  const char* path = std::getenv("PATH");
  for (const char* name : {"c++", "g++", "clang++"}) {
    std::istringstream folders(path != nullptr ? path : "/usr/bin");
    for (std::string folder; std::getline(folders, folder, ':');) {
      if (const fs::path file = fs::path(folder) / name; access(file.c_str(), X_OK) == 0)
        return file;
    }
  }
  throw CompileFailure("there is no C++ compiler; install g++, or set CXX");
}

std::string key_for(const CodeText& code) {
  static const std::string kFeatures = processor_features();
  return fmt::format("// Compiler {:x}, {}, for {}\n{}",
                     std::hash<std::string>{}(chosen_compiler()), kFlags, kFeatures,
                     code.for_cores());
}

/// Notes a compiler that was left to finish, and collects those that have.
void leave_to_finish(pid_t compiler) {
  static std::mutex mutex;
  static std::vector<pid_t> unfinished;
  const std::lock_guard lock(mutex);
  unfinished.push_back(compiler);
  std::erase_if(unfinished, [](pid_t one) { return waitpid(one, nullptr, WNOHANG) != 0; });
}

class HostBuild : public Build {
 public:
  HostBuild(const CodeText& code, int threads)
      : code_(code), threads_(threads), entry_(key_for(code)) {}

  ~HostBuild() override {
    if (!entry_.problem().empty()) HostBuild::cancel();
    if (compiler_ != 0) leave_to_finish(compiler_);
    if (lock_ >= 0) close(lock_);
    if (library_ != nullptr) dlclose(library_);
  }

  bool find() override {
    if (library_ != nullptr) return true;
    if (!entry_.read()) return false;
    library_ = dlopen(entry_.path().c_str(), RTLD_NOW | RTLD_LOCAL);
    if (library_ == nullptr)
      throw CompileFailure(fmt::format("compiled code cannot be loaded: {}", dlerror()));
    return true;
  }

  bool advance() override {
    if (compiler_ != 0) {
      if (waitpid(compiler_, nullptr, WNOHANG) == 0) return false;
      compiler_ = 0;
      if (!find()) fail();
    } else if (library_ == nullptr) {
      const std::string compiler = find_compiler();
      // Whoever holds the lock may be compiling the same program.
      if (!take_lock()) return false;
      if (!find()) start(compiler);
    }
    if (library_ != nullptr && lock_ >= 0) close(std::exchange(lock_, -1));
    return library_ != nullptr;
  }

  void cancel() override {
    if (compiler_ == 0) return;
    kill(-compiler_, SIGKILL);
    waitpid(std::exchange(compiler_, 0), nullptr, 0);
    remove_workshop();
  }

  [[nodiscard]] std::string cache_problem() const override { return entry_.problem(); }

  std::unique_ptr<Launcher> launcher(Session& session) override {
    return core_launcher(session, code_, library_, threads_);
  }

 private:
  [[nodiscard]] fs::path workshop() const { return entry_.lock_path().replace_extension("work"); }

  void remove_workshop() const {
    std::error_code ignored;
    fs::remove_all(workshop(), ignored);
  }

  /// On a file system without locks the work goes ahead, and the entry's key and checksum guard it.
  bool take_lock() {
    if (lock_ < 0) {
      entry_.prepare_to_write();
      lock_ = open(entry_.lock_path().c_str(), O_RDWR | O_CREAT | O_CLOEXEC, S_IRUSR | S_IWUSR);
      if (lock_ < 0)
        throw CompileFailure(fmt::format("the cache cannot be written: {}", std::strerror(errno)));
    }
    return flock(lock_, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK;
  }

  void start(const std::string& compiler) {
    remove_workshop();
    mkdir(workshop().c_str(), S_IRWXU);
    if (!(std::ofstream(workshop() / "code.cpp") << entry_.key() << std::flush))
      throw CompileFailure(fmt::format("the cache cannot be written: {}", std::strerror(errno)));

    // It keeps the lock, and nothing else of this process: whoever reads epi's output sees it end.
    constexpr int kLockInChild = 3;
    posix_spawn_file_actions_t files;
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_adddup2(&files, lock_, kLockInChild);
    for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO})
      posix_spawn_file_actions_addopen(&files, stream, "/dev/null", O_RDWR, 0);
#if __GLIBC_PREREQ(2, 34)
    posix_spawn_file_actions_addclosefrom_np(&files, kLockInChild + 1);
#endif
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);

    std::vector<std::string> words{"sh",           "-c",         kScript,
                                   "epi-compiler", compiler,     std::string(kFlags),
                                   workshop(),     entry_.path()};
    std::vector<char*> arguments(words.size() + 1);
    std::ranges::transform(words, arguments.begin(), [](std::string& word) { return word.data(); });
    const int error =
        posix_spawn(&compiler_, "/bin/sh", &files, &attributes, arguments.data(), environ);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&files);
    if (error == 0) return;
    compiler_ = 0;
    throw CompileFailure(fmt::format("the compiler cannot be started: {}", std::strerror(error)));
  }

  [[noreturn]] void fail() {
    constexpr std::size_t kLongestCause = 200;
    std::ifstream log(workshop() / "log");
    std::string cause;
    for (std::string line; cause.find("error") == std::string::npos && std::getline(log, line);)
      cause = line;
    remove_workshop();
    close(std::exchange(lock_, -1));
    throw CompileFailure(fmt::format("the compiler {} failed{}{}", find_compiler(),
                                     cause.empty() ? "" : ": ", cause.substr(0, kLongestCause)));
  }

  const CodeText& code_;
  int threads_;
  CacheEntry entry_;
  int lock_ = -1;
  pid_t compiler_ = 0;
  void* library_ = nullptr;
};

}  // namespace

std::unique_ptr<Build> build_for_cores(const CodeText& code, int threads) {
  return std::make_unique<HostBuild>(code, threads);
}

}  // namespace epi::device::cpu

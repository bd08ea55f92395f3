#include "host/cli/line_editor.hpp"

#include <dlfcn.h>

#include <clocale>
#include <csetjmp>
#include <csignal>
#include <filesystem>
#include <memory>

#include "host/cli/command.hpp"

namespace epi::cli {

namespace {

sigjmp_buf at_prompt;

extern "C" void cancel_line(int /*signal*/) { siglongjmp(at_prompt, 1); }

std::string history_file() {
  const char* state = std::getenv("XDG_STATE_HOME");
  const char* home = std::getenv("HOME");
  if (state == nullptr && home == nullptr) return "";
  const std::filesystem::path folder =
      (state != nullptr ? state : home + std::string("/.local/state")) + std::string("/epi");
  std::error_code ignored;
  create_directories(folder, ignored);
  return folder / "history";
}

char* plain_line() {
  char* line = nullptr;
  std::size_t capacity = 0;
  if (getline(&line, &capacity, stdin) >= 0) return line;
  std::free(line);
  return nullptr;
}

}  // namespace

template <class Function>
Function* LineEditor::find(const char* name) const {
  return reinterpret_cast<Function*>(dlsym(library_, name));
}

LineEditor::LineEditor() {
  constexpr int kRememberedLines = 1000;
  if (!is_terminal(stdin) || !is_terminal(stdout)) return;
  (void)std::setlocale(LC_CTYPE, "");
  for (const char* name : {"libedit.so.2", "libedit.so.0", "libreadline.so.8", "libreadline.so.7"})
    library_ = library_ != nullptr ? library_ : dlopen(name, RTLD_NOW);
  if (library_ == nullptr) {
    tell("install libedit for history and line editing");
    return;
  }
  history_ = history_file();
  find<void()>("using_history")();
  find<void(int)>("stifle_history")(kRememberedLines);
  if (!history_.empty()) find<int(const char*)>("read_history")(history_.c_str());
}

char* LineEditor::read_on_terminal(const char* prompt) {
  if (sigsetjmp(at_prompt, 1) != 0) {
    was_cancelled = true;
    print("\n");
    return nullptr;
  }
  (void)std::signal(SIGINT, cancel_line);
  if (library_ != nullptr) return find<char*(const char*)>("readline")(prompt);
  (void)std::fputs(prompt, stderr);
  return plain_line();
}

std::optional<std::string> LineEditor::read(const char* prompt) {
  was_cancelled = false;
  const std::unique_ptr<char, void (*)(void*)> read(
      is_terminal(stdin) ? read_on_terminal(prompt) : plain_line(), std::free);
  catch_interrupts(Grace::endless);
  if (!read) return was_cancelled ? std::optional<std::string>("") : std::nullopt;
  std::string line = read.get();
  line.erase(line.find_last_not_of(" \t\r\n") + 1);
  if (library_ != nullptr && !line.empty()) {
    find<void(const char*)>("add_history")(line.c_str());
    if (!history_.empty()) find<int(const char*)>("write_history")(history_.c_str());
  }
  return line;
}

}  // namespace epi::cli

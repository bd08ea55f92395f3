// Reads lines, with history and editing if there is a terminal and libedit or readline.
#pragma once

#include <optional>
#include <string>

namespace epi::cli {

class LineEditor {
 public:
  LineEditor();

  /// Nothing at the end of the input. After Ctrl-C, `was_cancelled` is set and the line empty.
  std::optional<std::string> read(const char* prompt);
  bool was_cancelled = false;

 private:
  template <class Function>
  Function* find(const char* name) const;
  char* read_on_terminal(const char* prompt);

  void* library_ = nullptr;  // loaded only here, so that other commands start without it
  std::string history_;
};

}  // namespace epi::cli

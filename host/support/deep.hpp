// Lets a recursive pass go as deep as its input.
#pragma once

#include <functional>
#include <optional>
#include <type_traits>

namespace epi {

bool stack_is_low();
void run_on_fresh_stack(const std::function<void()>& function);

/// Calls the function, on a fresh stack if this one is nearly used up.
template <class Function>
auto deep(Function function) -> decltype(function()) {
  if (!stack_is_low()) return function();
  if constexpr (std::is_void_v<decltype(function())>) {
    run_on_fresh_stack(function);
  } else {
    std::optional<decltype(function())> result;
    run_on_fresh_stack([&] { result.emplace(function()); });
    return std::move(result).value();  // NOLINT(bugprone-unchecked-optional-access)
  }
}

}  // namespace epi

#include "host/lower/instances.hpp"

#include <algorithm>
#include <utility>

#include "host/support/deep.hpp"

namespace epi::lower {

void Instances::compile(const std::vector<Shape>& input_shapes) {
  for (std::size_t k = 0; k < input_shapes.size(); ++k) {
    const Val number = pools.placeholder();
    inputs.emplace_back(number, pools.placeholder());
  }
  all.push_back({nullptr, input_shapes, nullptr, false, shapes.never()});
  // Callees are mostly newer than their callers, and so settle first.
  for (outdated_ = {0}; !outdated_.empty();) {
    specialise(*this, outdated_.extract(std::prev(outdated_.end())).value());
  }
}

int Instances::find(int caller, const Function& function, std::vector<Shape> captures,
                    Shape argument, bool for_unknown_callers) {
  constexpr int kMostCopies = 48;
  if (!numbers_.contains({&function, captures, argument, for_unknown_callers}) &&
      ++copies_[&function] > kMostCopies) {
    std::ranges::fill(captures, shapes.any());
    argument = shapes.any();
  }
  const auto [entry, is_new] = numbers_.try_emplace(
      {&function, captures, argument, for_unknown_callers}, static_cast<int>(all.size()));
  const int number = entry->second;
  if (is_new) {
    all.push_back({&function, std::move(captures), argument, for_unknown_callers,
                   for_unknown_callers ? shapes.any() : shapes.never()});
    if (for_unknown_callers) {
      outdated_.insert(number);
    } else {
      deep([&] { specialise(*this, number); });
    }
  }
  all[number].callers.insert(caller);
  all[caller].callees.insert(number);
  return number;
}

void Instances::widen_result(int number, Shape shape) {
  Instance& instance = all[number];
  const Shape wider = shapes.join(instance.result, shape);
  if (std::exchange(instance.result, wider) != wider) {
    outdated_.insert(instance.callers.begin(), instance.callers.end());
  }
}

}  // namespace epi::lower

// A tile whose lanes are iterations of vector loops on one core.
// kernels/blocks/simt_tile.hpp explains the interface.
#pragma once

#include <utility>

#include "device/cpu/selection.hpp"
#include "device/cpu/vector_arithmetic.hpp"

namespace epi::device::cpu {

class VectorTile : public VectorArithmetic {
 public:
  using VectorArithmetic::VectorArithmetic;

  void spread(kernels::Rows& rows, int columns, Word position, int filled, int count) {
    const Word* ends = rows.column(1);
    const Word row = rows.row_at(position);
    const Word start = position - rows.start_of(row);
    std::array<std::int32_t, kTileWidth> row_of;
    Word* indices = write(kernels::kIndex) + filled;
    Word last = row;
    for (Word k = 0, index = start; k < count; ++k) {
      const bool ended = ends[last] == position + k;
      last += ended ? 1 : 0;
      index = ended ? 0 : index;
      row_of[k] = static_cast<std::int32_t>(last);
      indices[k] = index++;
    }
    for (int c = 0; c < columns; ++c) {
      if (c == 1) continue;
      const Word* values = rows.column(c);
      if (count == width_ && std::equal(values + row, values + last, values + row + 1)) {
        set(kernels::kFirstParameter + c, {values[row], 0});
      } else {
        Word* out = write(kernels::kFirstParameter + c) + filled;
        for (int k = 0; k < count; ++k) out[k] = values[row_of[k]];
      }
    }
  }

  int select(Reg mask) {
    if (is_uniform(mask)) {
      uniform(mask) != 0 ? selection_.choose_all(width_) : selection_.choose_none();
    } else if (mask != selected_by_) {
      selection_.choose(unit_, column(mask), width_);
    }
    selected_by_ = mask;
    return selection_.count();
  }

  /// The few lanes that leave a loop are cheaper to visit than the whole tile.
  Word greatest(Reg reg, Reg mask) {
    if (mask != selected_by_ || 8 * selection_.count() > width_)
      return VectorArithmetic::greatest(reg, mask);
    Word most = kernels::kMinWord;
    each([&most](Word value) { most = std::max(most, value); }, reg);
    return most;
  }

  template <class Function, class... Regs>
  void each(Function function, Regs... from) {
    with(
        [&](auto... operands) {
          selection_.for_each([=](int lane, int) { function(operands[lane]...); });
        },
        from...);
  }

  template <class Function>
  void enumerate(Reg to, Function value) {
    selection_.for_each([=, out = write(to)](int lane, int rank) { out[lane] = value(rank); });
  }

  void pack(Word* out, Reg from) {
    if (!selection_.is_whole() && !is_uniform(from))
      return selection_.compress(unit_, out, column(from));
    const auto store = [&](auto values) {
      vectorised(unit_, [=, count = selection_.count()] {
#pragma omp simd
        for (int k = 0; k < count; ++k) out[k] = values[k];
      });
    };
    with(store, from);
  }

  template <class Place>
  void deal(Place place, Reg from) {
    with(
        [&](auto values) {
          selection_.for_each([=](int lane, int rank) { *place(rank) = values[lane]; });
        },
        from);
  }

  void scatter(Word* out, Reg index, Reg from) {
    if (selection_.is_whole() && form(index) == 1) {
      return pack(out + progression(index).first, from);
    }
    each([out](Word i, Word value) { out[i] = value; }, index, from);
  }

  void running_sum(Reg to, Reg from) {
    const auto add_up = [&](auto values) {
      Word sum = 0;
      selection_.for_each([&, out = write(to)](int lane, int) { out[lane] = sum += values[lane]; });
    };
    with(add_up, from);
  }

  /// A group is a run of neighbours. The keys that are found move to the front, and for the time
  /// of `then` the tile has no other lanes.
  template <class Visit, class Then>
  void each_group(Reg found, Reg key, Reg value, Word single_from, Visit visit, Then then) {
    int count = 0;
    if (is_uniform(key) && selection_.is_whole()) {
      count = visit(uniform(key), width_, greatest(value, kernels::kOne)) ? 1 : 0;
      set(found, progression(key));
    } else {
      count = with(
          [&](auto keys, auto values) {
            return visit_runs(write(found), keys, values, single_from, visit);
          },
          key, value);
    }
    if (count == 0) return;
    const int width = std::exchange(width_, count);
    then(kernels::kOne);
    width_ = width;
    selected_by_ = kNoMask;
  }

 private:
  template <class Keys, class Values, class Visit>
  int visit_runs(Word* found, Keys keys, Values values, Word single_from, Visit visit) const {
    int count = 0;
    const auto report = [&](Word key, Word lanes, Word most) {
      found[count] = key;
      count += visit(key, lanes, most) ? 1 : 0;
    };
    Word run_key = 0;
    Word run_lanes = 0;
    Word run_most = 0;
    selection_.for_each([&](int lane, int) {
      const Word key = keys[lane];
      if (key >= single_from) [[likely]] {
        return report(key, 1, values[lane]);
      }
      if (run_lanes > 0 && key != run_key) report(run_key, std::exchange(run_lanes, 0), run_most);
      run_most = run_lanes++ > 0 ? std::max(run_most, values[lane]) : values[lane];
      run_key = key;
    });
    if (run_lanes > 0) report(run_key, run_lanes, run_most);
    return count;
  }

  Selection selection_;
};

}  // namespace epi::device::cpu

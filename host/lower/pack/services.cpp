// The blocks that every program has besides those of its routines.
#include <cstddef>

#include "host/lower/pack/passes.hpp"

namespace epi::lower {

namespace {

using kernels::Frame;

Val frame_field(Draft& d, Val frame, std::size_t offset) {
  const auto word = static_cast<std::int32_t>(offset / kernels::kWordBytes);
  return d.define(0, {Op::load, kNoVal, frame, kZero, kOne, {.offset = word}});
}

}  // namespace

void draft_start(Draft& d, bool profiled) {
  d.new_block();
  const Val start = d.new_parameter(0, false);
  d.new_block();
  DraftBlock& last = d.blocks[1];
  const Val clock = d.new_parameter(1, false);
  d.new_parameter(1, true);
  last.number_slots = {d.new_value(1, false)};
  last.reference_slots = {d.new_value(1, true)};
  if (profiled) last.trail = d.new_value(1, true);

  const Val frame = d.new_value(0, true);
  d.blocks[0].frames.push_back({frame, kOne, 1, kOne});
  std::vector<Val> row{start, d.constants.of(kernels::kWordsOf<Frame> - 1), frame};
  if (profiled) row.push_back(kZero);
  d.blocks[0].exits.push_back({.op = Op::go, .with = {.block = 0}, .list = std::move(row)});

  const std::vector<Val> answer{d.constants.of(kernels::Answer::kHeader), clock,
                                last.number_slots[0], last.reference_slots[0],
                                profiled ? last.trail : kZero};
  last.exits.push_back(
      {.op = Op::finish, .a = d.define(1, {.op = Op::record, .list = answer}, true)});
}

void draft_after_calls(Draft& d) {
  d.new_block();
  const Val clock = d.new_parameter(0, false);
  const Val frame = d.new_parameter(0, true);
  const Val is_done = d.binary(0, Op::not_equal, frame, kZero);
  d.blocks[0].exits.push_back({Op::reply, kNoVal, frame, kZero, is_done, {}, {clock, kZero}});
}

void draft_after_cells(Draft& d) {
  d.new_block();
  d.new_parameter(0, false);
  const Val frame = d.new_parameter(0, true);
  const Val clock = frame_field(d, frame, offsetof(Frame, clock));
  const Val block = d.binary(0, Op::bit_and, frame_field(d, frame, offsetof(Frame, route)),
                             d.constants.of((Word{1} << Frame::kBlockBits) - 1));
  d.blocks[0].exits.push_back({.op = Op::call, .a = block, .list = {clock, frame}});
}

}  // namespace epi::lower

#include "host/lower/pack/draft.hpp"

namespace epi::lower {

Val ConstantPool::of(Word word) {
  const auto [entry, is_new] = numbered_.try_emplace(word, ~static_cast<Val>(words.size()));
  if (is_new) words.push_back(word);
  return entry->second;
}

Point Draft::new_block() {
  const int region = static_cast<int>(regions.size());
  regions.emplace_back();
  blocks.push_back({region});
  return {static_cast<int>(blocks.size() - 1), kOne, region};
}

Val Draft::new_value(int block, bool is_reference) {
  values.push_back({block, is_reference});
  return static_cast<Val>(values.size() - 1);
}

Val Draft::new_parameter(int block, bool is_reference) {
  const Val val = blocks[block].parameters.emplace_back(new_value(block, is_reference));
  values[val].is_parameter = true;
  return val;
}

bool Draft::enters_with(int block, Val val) const {
  return val < 0 || values[val].is_parameter || values[val].block != block;
}

Point Draft::open_region(Point outer, Val mask) {
  const int region = static_cast<int>(regions.size());
  regions.push_back({.parent = outer.region});
  if (mask >= 0) values[mask].is_mask = true;
  append(outer.block, {.op = Op::enter, .mask = mask, .region = region});
  return {outer.block, mask, region};
}

void Draft::close_region(Point inner) {
  append(inner.block, {.op = Op::end, .region = inner.region});
}

void Draft::append(int block, Operation operation) {
  budget_.spend(1 + operation.list.size());
  blocks[block].body.push_back(std::move(operation));
}

Val Draft::define(int block, Operation operation, bool is_reference) {
  const Val val = operation.to = new_value(block, is_reference);
  append(block, std::move(operation));
  return val;
}

}  // namespace epi::lower

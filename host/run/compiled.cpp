#include "host/run/compiled.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <memory>
#include <unordered_set>

#include "host/lower/generate/generate.hpp"
#include "host/translate/translate.hpp"

namespace epi {

bool is_data(const Value& root) {
  std::unordered_set<const void*> seen;
  for (std::vector<Value> open{root}; !open.empty();) {
    const Value value = std::move(open.back());
    open.pop_back();
    if (value.is_opaque()) return false;
    if (value.size() == 0 || value.holds_numbers() || value.holds_floats() ||
        !seen.insert(value.identity()).second)
      continue;
    for (std::size_t k = 0; k < value.size(); ++k) open.push_back(value[k]);
  }
  return true;
}

const device::CodeText& Program::Compiled::Lowered::code_for(const std::string& backend) const {
  const std::lock_guard lock(mutex_);
  if (failures_.contains(backend)) throw device::CompileFailure(failures_.at(backend));
  try {
    if (!code_) code_ = lower::generate(form);
  } catch (const lower::Obstacle& obstacle) {
    throw device::CompileFailure(obstacle.reason);
  }
  return *code_;
}

void Program::Compiled::Lowered::note_failure(const std::string& backend,
                                              const std::string& reason) const {
  const std::lock_guard lock(mutex_);
  failures_[backend] = reason;
}

Program::Compiled::Compiled(std::string name, std::string bytes, const CompileOptions& options)
    : source_(std::move(name), std::move(bytes)), options_(options) {
  if (options.language == Language::epi) {
    calculus::parse(source_, open_term_);
  } else {
    tree_ = butf::check(source_, options_.input_names);
  }
}

void Program::Compiled::check_inputs(const std::vector<Value>& inputs) const {
  if (inputs.size() != input_count()) {
    throw Error(
        Status::error,
        {fmt::format("{} takes {}, but got {}", input_count() > 0 ? "`main`" : "the program",
                     counted(static_cast<Word>(input_count()), "input"), inputs.size()),
         {source_.name()},
         "",
         inputs.size() < input_count() ? "give each as --arg VALUE, or all on standard input"
                                       : ""});
  }
  if (!std::ranges::all_of(inputs, is_data))
    throw Error("an input may hold only numbers, arrays and tuples");
}

void Program::Compiled::build_term(const std::vector<Value>& inputs,
                                   calculus::Module& module) const {
  tree_ ? translate(*tree_, options_, &inputs, module) : calculus::parse(source_, module);
}

const Program::Compiled::Lowered* Program::Compiled::blocks(const std::vector<Value>& inputs,
                                                            lower::Settings settings,
                                                            lower::Obstacle& obstacle) const {
  const std::lock_guard lock(lowering_);
  try {
    if (!obstacle_) {
      if (tree_ && open_term_.root == nullptr) translate(*tree_, options_, nullptr, open_term_);
      if (!flow_) flow_ = lower::recognise(open_term_);
      std::vector<lower::Shape> shapes(inputs.size());
      std::ranges::transform(inputs, shapes.begin(),
                             [this](const Value& input) { return shapes_.of_input(input); });
      settings.floats = flow_->has_floats || std::ranges::any_of(inputs, &Value::has_floats);
      const std::pair key{shapes, settings};
      if (!blocks_.contains(key))
        blocks_.try_emplace(key,
                            lower::lower_to_blocks(open_term_, *flow_, shapes_, shapes, settings));
      return &blocks_.at(key);
    }
    obstacle = *obstacle_;
  } catch (const lower::Obstacle& found) {
    if (!flow_) obstacle_ = found;
    obstacle = found;
  }
  return nullptr;
}

std::string Program::Compiled::list_blocks(const lower::BlockProgram& program,
                                           std::string_view pass) const {
  const std::lock_guard lock(lowering_);
  // NOLINTNEXTLINE(*-optional-access): there are no blocks without a flow
  return lower::list_blocks(open_term_, flow_.value(), shapes_, program, source_, pass);
}

std::shared_ptr<const Program::Compiled::General> Program::Compiled::general(
    const std::vector<Value>& inputs) const {
  const std::lock_guard lock(lowering_);
  if (general_) return general_;
  auto made = std::make_shared<General>();
  build_term(inputs, made->module);
  made->program = lower::lower_to_processes(made->module);
  if (inputs.empty()) general_ = made;
  return made;
}

}  // namespace epi

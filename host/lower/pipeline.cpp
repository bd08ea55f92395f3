#include "host/lower/pipeline.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "host/lower/form/inspect.hpp"
#include "host/lower/optimise/passes.hpp"
#include "host/lower/pack/pack.hpp"
#include "host/lower/specialise/instances.hpp"

namespace epi::lower {

namespace {

struct Pass {
  std::string_view name;
  void (*run)(Form&);
};

constexpr auto kPasses = std::to_array<Pass>({
    {"specialise", prune_routines},  // which also drops the copies that it has replaced
    {"constants", propagate_constants},
    {"sweep", sweep_values},
    {"ownership", track_ownership},
    {"branches", flatten_branches},
    {"demands", number_demands},
});

constexpr std::string_view kPacking = "pack";

std::string list_channels(const calculus::Module& module, const FlowProgram& flow) {
  std::map<std::string_view, std::map<std::string_view, int>> counts;
  for (Name name = 0; name < std::ssize(flow.held_as); ++name) {
    if (!flow.held_as[name].empty()) ++counts[flow.held_as[name]][module.spelling(name)];
  }
  std::string text = "channels\n";
  for (const auto& [form, spellings] : counts) {
    std::vector<std::string> names;
    for (const auto& [spelling, count] : spellings) {
      names.push_back(count == 1 ? std::string(spelling)
                                 : fmt::format("{} ({} of them)", spelling, count));
    }
    text += fmt::format("  {}: {}\n", form, fmt::join(names, ", "));
  }
  return text;
}

}  // namespace

BlockProgram lower_to_blocks(const calculus::Module& module, const FlowProgram& flow,
                             Shapes& shapes, const std::vector<Shape>& inputs, Settings settings,
                             const AfterPass& after) {
  BlockProgram program{{settings}, inputs};
  Instances(module, flow, shapes, program.form).compile(inputs);
  for (const Pass& pass : kPasses) {
    pass.run(program.form);
    if (after) after(pass.name, program.form);
  }
  program.tables = pack(program.form);
  return program;
}

std::vector<std::string_view> pass_names() {
  std::vector<std::string_view> names(kPasses.size());
  std::ranges::transform(kPasses, names.begin(), &Pass::name);
  names.push_back(kPacking);
  return names;
}

std::string list_blocks(const calculus::Module& module, const FlowProgram& flow, Shapes& shapes,
                        const BlockProgram& program, const Source& source, std::string_view pass) {
  std::string text = list_channels(module, flow);
  if (pass.empty()) return text + print_form(program.form, source);
  if (pass == kPacking) return text + list_tables(program.tables, program.form.givens.size());
  if (std::ranges::find(kPasses, pass, &Pass::name) == kPasses.end()) {
    throw Error(fmt::format("there is no pass `{}`; the passes are {}", pass,
                            fmt::join(pass_names(), ", ")));
  }
  lower_to_blocks(module, flow, shapes, program.inputs, program.form.settings,
                  [&](std::string_view name, const Form& form) {
                    if (name == pass) text += print_form(form, source);
                  });
  return text;
}

}  // namespace epi::lower

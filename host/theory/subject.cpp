#include "host/theory/subject.hpp"

#include "host/run/compiled.hpp"

namespace epi::theory {

namespace {

Process normal_term(const Subject& subject, calculus::Module& module) {
  subject.program.compiled().check_inputs(subject.inputs);
  subject.program.compiled().build_term(subject.inputs, module);
  return normalise(module, module.root, true);
}

/// Nothing if there is no hole. What is shorter than a hole is padded, so that places stay true.
std::optional<std::string> fill_holes(std::string_view text, const std::string& filling) {
  constexpr std::array<std::string_view, 4> kHoles{"[]", "[ ]", "[.]", "[·]"};
  std::string filled;
  bool has_hole = false;
  while (!text.empty()) {
    const auto* hole =
        std::ranges::find_if(kHoles, [&](auto one) { return text.starts_with(one); });
    std::size_t length = text.starts_with("--") ? std::min(text.find('\n'), text.size()) : 1;
    if (hole == kHoles.end()) {
      filled += text.substr(0, length);
    } else {
      length = hole->size();
      filled += filling + std::string(length - std::min(length, filling.size()), ' ');
      has_hole = true;
    }
    text.remove_prefix(length);
  }
  return has_hole ? std::optional(filled) : std::nullopt;
}

bool parses_as_butf(const std::string& text) {
  try {
    butf::parse(Source("", text));
    return true;
  } catch (const Error&) {
    return false;
  }
}

}  // namespace

Program compile_either(const std::string& text, CompileOptions options, const std::string& name) {
  try {
    return Program::from_text(text, options, name);
  } catch (const Error& as_butf) {
    if (options.language) throw;
    options.language = Language::epi;
    try {
      return Program::from_text(text, options, name);
    } catch (const Error& as_epi) {
      // The language that read further is the one that was meant.
      const auto reach = [](const Error& error) {
        return std::pair(error.diagnostic().place.line, error.diagnostic().place.column);
      };
      throw Error(reach(as_epi) > reach(as_butf) && !parses_as_butf(text) ? as_epi : as_butf);
    }
  }
}

std::array<Subject, 2> with_inputs(const Program& left, const Program& right,
                                   const std::vector<Value>& inputs) {
  std::array subjects{Subject{left, inputs}, Subject{right, inputs}};
  if (left.input_count() == 0 && right.input_count() > 0) subjects[0].inputs.clear();
  if (right.input_count() == 0 && left.input_count() > 0) subjects[1].inputs.clear();
  return subjects;
}

Loaded::Loaded(const Subject& subject, Observer observer, ReferenceMeter& meter)
    : root(normal_term(subject, module_)),
      machine(subject.program.compiled().source(), module_, {root}, observer, meter) {}

Subject in_context(const Source& context, const Subject& subject) {
  const auto compile = [&](const std::string& text) {
    return Program::from_text(text, {Language::epi}, context.name());
  };
  // An error of the context's own is shown in the context's own text.
  compile(fill_holes(context.text(), "0").value_or(context.text()));
  std::string term = "(" + subject.program.list(Listing::epi, subject.inputs) + ")";
  std::ranges::replace(term, '\n', ' ');
  return {compile(fill_holes(context.text(), term).value_or(context.text() + "\n| " + term))};
}

}  // namespace epi::theory

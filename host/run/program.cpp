#include <fmt/format.h>

#include "host/calculus/printer.hpp"
#include "host/run/dispatch.hpp"
#include "host/support/files.hpp"

namespace epi {

namespace {

std::string list_generated(Listing listing, const Program::Compiled::Lowered* blocks,
                           const lower::Obstacle& obstacle) {
  if (blocks == nullptr)
    throw Error("there is no generated code: the term runs on the channel table, because " +
                obstacle.reason);
  if (!blocks->tables.fused || blocks->tables.profiled)
    throw Error("there is no generated code: --no-fuse and --profile are interpreted");
  try {
    const device::CodeText& code = blocks->code_for("");
    return listing == Listing::cuda ? code.for_gpu() : code.for_cores();
  } catch (const device::CompileFailure& failure) {
    throw Error(fmt::format("there is no generated code: {}", failure.what()));
  }
}

}  // namespace

std::string version() { return EPI_VERSION; }

Program Program::from_text(std::string text, const CompileOptions& options, std::string name) {
  if (text.size() > kMaxSourceBytes) {
    throw Error(fmt::format("the program is past the size limit of {} MiB", kMaxSourceBytes >> 20));
  }
  return Program(std::make_shared<Compiled>(std::move(name), std::move(text), options));
}

Program Program::from_file(const std::filesystem::path& path, CompileOptions options) {
  if (!options.language && has_extension(path, ".epi")) options.language = Language::epi;
  return from_text(read_file(path, kMaxSourceBytes), options, path.string());
}

std::size_t Program::input_count() const { return compiled_->input_count(); }

const std::string& Program::text() const { return compiled_->source().text(); }

Result Program::run(const std::vector<Value>& inputs, const RunOptions& options) const {
  return dispatch(*compiled_, inputs, options);
}

std::string Program::list(Listing listing, const std::vector<Value>& inputs,
                          const RunOptions& options) const {
  compiled_->check_inputs(inputs);
  if (listing == Listing::epi || listing == Listing::latex) {
    calculus::Module module;
    compiled_->build_term(inputs, module);
    return calculus::print(
        module, listing == Listing::latex ? calculus::Notation::latex : calculus::Notation::plain);
  }
  lower::Obstacle obstacle{{}, "of --no-flatten"};
  const Compiled::Lowered* blocks =
      options.flatten ? compiled_->blocks(inputs, {options.fuse, options.profile}, obstacle)
                      : nullptr;
  if (listing != Listing::blocks) return list_generated(listing, blocks, obstacle);
  if (blocks != nullptr) return compiled_->list_blocks(*blocks, options.after_pass);
  const auto general = compiled_->general(inputs);
  return lower::list_processes(general->program, general->module, compiled_->source(), obstacle);
}

}  // namespace epi

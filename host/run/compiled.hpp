// A checked program, and the lowered forms that its runs have needed so far.
#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <mutex>

#include "epi/epi.hpp"
#include "host/butf/syntax.hpp"
#include "host/lower/pipeline.hpp"
#include "host/lower/table/processes.hpp"

namespace epi {

/// Whether it holds only numbers, arrays and tuples, as an input must.
bool is_data(const Value& root);

class Program::Compiled {
 public:
  /// Code for the channel table, with the term that it points into.
  struct General {
    calculus::Module module;
    lower::ProcessProgram program;
  };

  /// Blocks for one shape of the inputs, and what runs have learnt about their generated code.
  class Lowered : public lower::BlockProgram {
   public:
    explicit Lowered(lower::BlockProgram program) : BlockProgram(std::move(program)) {}

    /// Throws device::CompileFailure if there is no code, or this back end has failed on it before.
    const device::CodeText& code_for(const std::string& backend) const;
    void note_failure(const std::string& backend, const std::string& reason) const;

    mutable std::atomic<double> interpreted_seconds = 0;

   private:
    mutable std::mutex mutex_;
    mutable std::optional<device::CodeText> code_;
    mutable std::map<std::string, std::string> failures_;
  };

  Compiled(std::string name, std::string bytes, const CompileOptions& options);

  [[nodiscard]] const Source& source() const { return source_; }
  [[nodiscard]] const CompileOptions& options() const { return options_; }
  /// Null for an Eπ program.
  [[nodiscard]] const butf::Tree* tree() const { return tree_ ? &*tree_ : nullptr; }
  [[nodiscard]] std::size_t input_count() const { return tree_ ? tree_->input_count : 0; }

  /// Throws Error unless `main` can take these.
  void check_inputs(const std::vector<Value>& inputs) const;
  /// The closed Eπ term, with the inputs spelled out as servers.
  void build_term(const std::vector<Value>& inputs, calculus::Module& module) const;

  /// Null if the term fails a side condition; `obstacle` then says which.
  const Lowered* blocks(const std::vector<Value>& inputs, lower::Settings settings,
                        lower::Obstacle& obstacle) const;
  [[nodiscard]] std::string list_blocks(const lower::BlockProgram& program,
                                        std::string_view pass) const;
  [[nodiscard]] std::shared_ptr<const General> general(const std::vector<Value>& inputs) const;

 private:
  Source source_;
  CompileOptions options_;
  std::optional<butf::Tree> tree_;

  mutable std::mutex lowering_;
  mutable calculus::Module open_term_;  // its inputs are free names
  mutable std::optional<lower::FlowProgram> flow_;
  mutable std::optional<lower::Obstacle> obstacle_;
  mutable lower::Shapes shapes_;
  mutable std::map<std::pair<std::vector<lower::Shape>, lower::Settings>, Lowered> blocks_;
  mutable std::shared_ptr<const General> general_;  // kept only where there are no inputs
};

}  // namespace epi

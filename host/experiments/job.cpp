#include "host/experiments/job.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/run/dispatch.hpp"
#include "host/values/formats.hpp"

namespace epi {

namespace {

std::string text_of(const Json& value) {
  if (value.is_string()) return value.get<std::string>();
  return dump(value);
}

/// A list of words, as `important` takes, may also be a JSON array.
std::string option_text(const Json& value) {
  // pandas turns a column of integers with gaps into floats.
  if (std::string text = text_of(value); text.ends_with(".0")) return text.erase(text.size() - 2);
  if (!value.is_array()) return text_of(value);
  std::vector<std::string> words;
  std::ranges::transform(value, std::back_inserter(words), text_of);
  return fmt::format("{}", fmt::join(words, ","));
}

/// JSON data, with `{"tuple": [...]}` as results have it, in BUTF's spelling.
std::string input_text(const Json& value) {
  const bool is_tuple = value.is_object() && value.size() == 1 && value.contains("tuple") &&
                        value["tuple"].is_array();
  if (!is_tuple && !value.is_array()) return dump(value);
  std::string text = is_tuple ? "(" : "[";
  for (const Json& item : is_tuple ? value["tuple"] : value) text += input_text(item) + ",";
  return text + (is_tuple ? ")" : "]");
}

std::string string_field(const Json& fields, const char* name) {
  if (!fields[name].is_string()) throw Error(fmt::format("`{}` must be a string", name));
  return fields[name].get<std::string>();
}

std::string argument_of(const Json& input) {
  return input.is_string() ? text_of(input) : input_text(input);
}

bool is_option(const std::string& key) {
  return key != "id" && key != "file" && key != "program" && key != "json" && key != "args" &&
         !key.starts_with("output");
}

std::string spelling_of(const CompileOptions& options) {
  const Marks& m = options.important;
  return fmt::format(
      "{} {} {:d}", options.language == Language::epi, options.translation == Translation::printed,
      fmt::join(std::array{m.app, m.branch, m.index, m.map, m.op, m.size, m.iota}, ""));
}

}  // namespace

std::string hash_of(std::string_view text) {
  std::uint64_t hash = 0xCBF29CE484222325;
  for (const unsigned char byte : text) hash = (hash ^ byte) * 0x100000001B3;
  return fmt::format("{:016x}", hash);
}

std::filesystem::path JobRunner::folder_of(const std::string& file) const {
  std::error_code ignored;
  return exists(jobs_.parent_path() / file_part_of(file), ignored) ? jobs_.parent_path() : "";
}

std::string JobRunner::program_name(const Job& job) const {
  if (job.fields.contains("file") == job.fields.contains("program"))
    throw Error("a job needs either `file` or `program`");
  if (job.fields.contains("program")) return "program";
  const std::string file = string_field(job.fields, "file");
  return folder_of(file) / file;
}

Options JobRunner::options_of(const Job& job) const {
  Options options = defaults_;
  if (has_extension(program_name(job), ".epi")) options.compile.language = Language::epi;
  for (const auto& [key, value] : job.fields.items()) {
    if (is_option(key)) set_option(options, key, option_text(value));
  }
  return options;
}

std::string JobRunner::hash_of_file(const std::filesystem::path& path) {
  std::error_code error;
  const std::tuple key(path.string(), last_write_time(path, error), file_size(path, error));
  // A pipe can be read only once.
  if (error) return "";
  std::string& hash = file_hashes_[key];
  if (hash.empty()) hash = hash_of(read_file(path));
  return hash;
}

JobIdentity JobRunner::identify(const Job& job) {
  JobIdentity identity;
  // In sorted order, and without the fields that do not change what the job is.
  std::map<std::string, std::string> parts{{"flaw", job.flaw}, {"meta", dump(job.meta)}};
  for (const auto& [key, value] : job.fields.items()) {
    std::string name = key;
    std::ranges::replace(name, '_', '-');
    if (name != "id" && name != "program" && name != "timeout" && !name.starts_with("max-"))
      parts["." + name] = dump(value);
  }
  try {
    const std::string name = program_name(job);
    parts["program"] = job.fields.contains("file") ? hash_of_file(name)
                                                   : hash_of(string_field(job.fields, "program"));
    if (!parts["program"].empty()) identity.program_hash = parts["program"];
    for (const Json& input : job.fields.value("args", Json::array())) {
      const std::string file =
          input.is_string() && text_of(input).starts_with('@') ? text_of(input).substr(1) : "";
      if (!file.empty()) parts["files"] += hash_of_file(file_part_of(folder_of(file) / file)) + " ";
    }
    const auto [compile, run] = options_of(job);
    parts["options"] = fmt::format("{} {} {} {}", spelling_of(compile),
                                   static_cast<int>(run.engine), run.seed, run.profile);
    if (run.max_rounds) identity.limits["max_rounds"] = *run.max_rounds;
    if (run.max_work) identity.limits["max_work"] = *run.max_work;
    if (run.max_memory) identity.limits["max_memory"] = *run.max_memory;
    if (run.timeout && std::isfinite(*run.timeout)) identity.limits["timeout"] = *run.timeout;
  } catch (const Error& error) {
    parts["error"] = error.diagnostic().message;
  }
  std::string all;
  for (const auto& [name, part] : parts) all += fmt::format("{}={}:{}", name, part.size(), part);
  identity.job_hash = hash_of(all);
  return identity;
}

const Program& JobRunner::program_for(const std::string& name, std::string text,
                                      const CompileOptions& options) {
  constexpr std::size_t kMostKept = 64;
  const std::string key = fmt::format("{}\n{}\n{}", name, spelling_of(options), text);
  if (const auto known = programs_.find(key); known != programs_.end()) return known->second;
  if (programs_.size() == kMostKept) programs_.clear();
  return programs_.emplace(key, Program::from_text(std::move(text), options, name)).first->second;
}

Result JobRunner::attempt(const Job& job) {
  if (!job.flaw.empty())
    throw Error(fmt::format("line {} is not a job: {}", job.line_number, job.flaw));
  const Json& fields = job.fields;
  const std::string name = program_name(job);
  std::string text = fields.contains("file") ? read_file(name) : string_field(fields, "program");
  const Options options = options_of(job);
  const Json arguments = fields.value("args", Json::array());
  if (!arguments.is_array()) throw Error("`args` must be an array, with one item for each input");
  std::vector<Value> inputs;
  for (const Json& input : arguments) {
    const std::string argument = argument_of(input);
    inputs.push_back(
        read_argument(argument, argument.starts_with('@') ? folder_of(argument.substr(1)) : ""));
  }
  const auto field = [&](const char* key, const char* other) {
    return text_of(fields.value(key, fields.value(other, Json(""))));
  };
  const std::string output = field("output", "output");
  const Format format = format_for(field("output-format", "output_format"), output);
  if (is_same_file(output, jobs_) || is_same_file(output, results_) ||
      (fields.contains("file") && is_same_file(output, name)))
    throw Error(fmt::format("`output` would replace {}, which the batch needs", output));

  Result result = program_for(name, std::move(text), options.compile).run(inputs, options.run);
  refuse_if_unprintable(result);
  if (result.status == Status::ok && !output.empty())
    replace_file(output, [&](const Sink& sink) { write_values(result, format, sink); });
  return result;
}

Result JobRunner::run(const Job& job) {
  try {
    return attempt(job);
  } catch (const Error& error) {
    Diagnostic diagnostic = error.diagnostic();
    if (diagnostic.message.starts_with(kUnknownOption))
      diagnostic.hint = "put a field of your own under `meta`, or call it meta.NAME";
    return failure(error.status(), diagnostic);
  } catch (const std::bad_alloc&) {
    return out_of_memory();
  }
}

}  // namespace epi

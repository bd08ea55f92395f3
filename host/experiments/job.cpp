#include "host/experiments/job.hpp"

#include <fmt/format.h>

#include <algorithm>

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

}  // namespace

std::string hash_of(std::string_view text) {
  std::uint64_t hash = 0xCBF29CE484222325;
  for (const unsigned char byte : text) hash = (hash ^ byte) * 0x100000001B3;
  return fmt::format("{:016x}", hash);
}

Job::Job(std::string_view line, std::int64_t number) : line_number(number), id(number) {
  constexpr int kMaxDepth = 200;
  try {
    fields = Json::parse(line, [](int depth, Json::parse_event_t, Json&) {
      if (depth > kMaxDepth) throw Error("it is past the nesting limit of 200 levels");
      return true;
    });
    if (!fields.is_object()) throw Error("a job is a JSON object");
    if (fields.contains("id")) id = fields["id"];
  } catch (const Json::exception& error) {
    const std::string_view message = error.what();
    flaw = message.substr(message.find("] ") + 2);
  } catch (const Error& error) {
    flaw = error.diagnostic().message;
  }
}

std::filesystem::path JobRunner::folder_of(const std::string& file) const {
  std::error_code ignored;
  return exists(folder_ / file, ignored) ? folder_ : "";
}

const Program& JobRunner::program_for(const std::string& name, std::string text,
                                      const CompileOptions& options) {
  constexpr std::size_t kMostKept = 64;
  const Marks& m = options.important;
  const std::string key = fmt::format(
      "{}\n{}{}{}\n{}", name, options.language == Language::epi,
      options.translation == Translation::printed,
      fmt::join(std::array{m.app, m.branch, m.index, m.map, m.op, m.size, m.iota}, ""), text);
  if (const auto known = programs_.find(key); known != programs_.end()) return known->second;
  if (programs_.size() == kMostKept) programs_.clear();
  return programs_.emplace(key, Program::from_text(std::move(text), options, name)).first->second;
}

Result JobRunner::attempt(const Job& job, Json& header) {
  if (!job.flaw.empty())
    throw Error(fmt::format("line {} is not a job: {}", job.line_number, job.flaw));
  const Json& fields = job.fields;
  if (fields.contains("file") == fields.contains("program"))
    throw Error("a job needs either `file` or `program`");
  std::string name = "program";
  if (fields.contains("file"))
    name = folder_of(string_field(fields, "file")) / string_field(fields, "file");
  std::string text = fields.contains("file") ? read_file(name) : string_field(fields, "program");
  header["program_hash"] = hash_of(text);

  Options options = defaults_;
  if (name.ends_with(".epi")) options.compile.language = Language::epi;
  std::vector<Value> inputs;
  for (const auto& [key, value] : fields.items()) {
    if (key == "id" || key == "file" || key == "program" || key == "json" ||
        key.starts_with("output") || value.is_null())
      continue;
    if (key != "args") {
      set_option(options, key, option_text(value));
      continue;
    }
    if (!value.is_array()) throw Error("`args` must be an array, with one item for each input");
    for (const Json& input : value) {
      const std::string argument = input.is_string() ? text_of(input) : input_text(input);
      inputs.push_back(
          read_argument(argument, argument.starts_with('@') ? folder_of(argument.substr(1)) : ""));
    }
  }
  const auto field = [&](const char* key, const char* other) {
    return text_of(fields.value(key, fields.value(other, Json(""))));
  };
  const std::string output = field("output", "output");
  const Format format = format_for(field("output-format", "output_format"), output);

  Result result = program_for(name, std::move(text), options.compile).run(inputs, options.run);
  refuse_if_unprintable(result);
  if (result.status == Status::ok && !output.empty())
    replace_file(output, [&](const Sink& sink) { write_values(result, format, sink); });
  return result;
}

JobRunner::Done JobRunner::run(const Job& job) {
  Json header{{"id", job.id},
              {"format", kResultFormat},
              {"version", version()},
              {"job_line", job.line_number},
              {"program_hash", nullptr}};
  Done done;
  try {
    done.result = attempt(job, header);
  } catch (const Error& error) {
    done.result = failure(error.status(), error.diagnostic());
  } catch (const std::bad_alloc&) {
    done.result = out_of_memory();
  }
  write_json(done.result, [&](std::string_view piece) { done.line += piece; }, header);
  return done;
}

}  // namespace epi

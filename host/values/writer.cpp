#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "device/cpu/host_memory.hpp"
#include "host/support/floats.hpp"
#include "host/values/formats.hpp"
#include "host/values/table.hpp"
#include "host/values/tensor.hpp"

namespace epi {

namespace {

class TextWriter {
 public:
  TextWriter(Format format, const Sink& sink) : format_(format), sink_(sink) {}

  void write(const Value& root) {
    all_as_floats_ = format_ == Format::futhark && root.has_floats();
    for (start(root); !open_.empty();) {
      auto& [value, next] = open_.back();
      if (next == value.size()) {
        const bool is_tuple = value.kind() == Value::Kind::tuple;
        put(!is_tuple ? "]" : format_ == Format::json ? "]}" : next == 1 ? ",)" : ")");
        open_.pop_back();
        continue;
      }
      if (next > 0) put(", ");
      start(value[next++]);
    }
    sink_(text_);
  }

 private:
  void put(std::string_view piece) {
    constexpr std::size_t kFlushAt = 1 << 16;
    text_ += piece;
    if (text_.size() < kFlushAt) return;
    sink_(text_);
    text_.clear();
  }

  void put_float(double x) {
    const std::string digits = spell_float(x);
    if (format_ == Format::futhark)
      return put(std::isfinite(x) ? digits + "f64" : x < 0 ? "-f64.inf" : "f64." + digits);
    put(format_ == Format::json && !std::isfinite(x) ? fmt::format(R"({{"float": "{}"}})", digits)
                                                     : digits);
  }

  void start(const Value& value) {
    if (value.kind() == Value::Kind::floating ||
        (value.kind() == Value::Kind::number && all_as_floats_)) {
      put_float(value.as_double());
    } else if (value.kind() == Value::Kind::number) {
      const fmt::format_int digits(value.number());
      put({digits.data(), digits.size()});
      if (format_ == Format::futhark) put("i64");
    } else if (value.kind() <= Value::Kind::tuple) {
      put(value.kind() == Value::Kind::array ? "["
          : format_ == Format::json          ? R"({"tuple": [)"
                                             : "(");
      open_.emplace_back(value, 0);
    } else {
      const char* what = value.kind() == Value::Kind::function ? "function"
                         : value.kind() == Value::Kind::name   ? "name"
                                                               : "missing";
      put(format_ == Format::json ? fmt::format(R"({{"opaque": "{}"}})", what)
                                  : fmt::format("<{}>", what));
    }
  }

  Format format_;
  const Sink& sink_;
  bool all_as_floats_ = false;
  std::string text_;
  std::vector<std::pair<Value, std::size_t>> open_;
};

/// Futhark writes a tuple as its parts, one after another.
std::vector<std::pair<Value, Dimensions>> tensors_of(const Value& root, Format format) {
  std::vector<std::pair<Value, Dimensions>> tensors;
  for (std::vector<Value> open{root}; !open.empty();) {
    const Value value = std::move(open.back());
    open.pop_back();
    if (value.kind() == Value::Kind::tuple && format != Format::npy) {
      for (std::size_t k = value.size(); k-- > 0;) open.push_back(value[k]);
      continue;
    }
    const std::optional<Dimensions> dimensions = dimensions_of(value);
    if (!dimensions) {
      throw Error(Status::error, {"this format holds only numbers and regular arrays of numbers, "
                                  "and the result is ragged, mixed, or holds a tuple or function",
                                  {},
                                  "",
                                  "use --output-format text"});
    }
    tensors.emplace_back(value, *dimensions);
  }
  return tensors;
}

}  // namespace

void require_printable(const Value& value) {
  constexpr Word kAlwaysFits = 1 << 22;
  if (value.weight() > kAlwaysFits &&
      value.weight() > device::cpu::usable_host_bytes() / kernels::Word{8}) {
    throw Error(Status::limit, {"the result shares its parts, and written out would be larger than "
                                "the memory, whatever --max-memory allows"});
  }
}

void write_value(const Value& value, Format format, const Sink& sink) {
  if (format == Format::text || format == Format::json)
    return TextWriter(format, sink).write(value);
  if (format >= Format::csv) return write_table(value, format == Format::csv ? ',' : '\t', sink);
  for (const auto& [tensor, dimensions] : tensors_of(value, format)) {
    if (format != Format::futhark) {
      sink((format == Format::npy ? npy_header : futhark_binary_header)(dimensions,
                                                                        tensor.has_floats()));
      write_items(tensor, sink);
    } else if (!dimensions.empty() && dimensions.back() == 0) {
      sink(fmt::format("empty([{}]i64)\n", fmt::join(dimensions, "][")));
    } else {
      TextWriter(format, sink).write(tensor);
      sink("\n");
    }
  }
}

void write_values(const Result& result, Format format, const Sink& sink) {
  for (const Value& value : result.outputs.value_or(std::vector{result.value})) {
    write_value(value, format, sink);
    if (format == Format::text || format == Format::json) sink("\n");
  }
}

Format format_for(std::string_view name, std::string_view file) {
  constexpr std::array<std::string_view, 7> kNames{"text", "json", "futhark", "futhark-binary",
                                                   "npy",  "csv",  "tsv"};
  for (const Format format : {Format::json, Format::npy, Format::csv, Format::tsv}) {
    if (name.empty() &&
        has_extension(file, fmt::format(".{}", kNames.at(static_cast<std::size_t>(format)))))
      return format;
  }
  const auto* found = std::ranges::find(kNames, name.empty() ? "text" : name);
  if (found != kNames.end()) return static_cast<Format>(found - kNames.begin());
  throw Error(fmt::format("--output-format: expected one of {}, but got `{}`",
                          fmt::join(kNames, ", "), name));
}

std::string to_string(const Value& value, Format format) {
  std::string text;
  write_value(value, format, [&](std::string_view piece) { text += piece; });
  return text;
}

std::string to_string(const Value& value) { return to_string(value, Format::text); }

}  // namespace epi

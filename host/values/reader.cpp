// Tells the formats of inputs apart.
#include <fmt/format.h>

#include <algorithm>

#include "host/support/encoding.hpp"
#include "host/values/containers.hpp"
#include "host/values/formats.hpp"
#include "host/values/table.hpp"
#include "host/values/tensor.hpp"

namespace epi {

namespace {

bool starts_binary(std::string_view bytes) {
  return bytes.starts_with(kNpyMagic) ||
         (bytes.size() > 1 && bytes[0] == 'b' && bytes[1] >= 1 && bytes[1] < '\t');
}

std::size_t length_of_text(std::string_view bytes) {
  const std::size_t length = std::min({bytes.find("b\x02"), bytes.find(kNpyMagic), bytes.size()});
  // In UTF-16, those bytes can be part of a comment.
  return bytes.substr(0, length).find('\0') == std::string_view::npos ? length : bytes.size();
}

void read_text(const std::string& name, std::string text, std::vector<Value>& values) {
  const Source source(name, std::move(text));
  for (Tokens tokens(source, Tokens::Of::data); !tokens.at(Token::Is::end);) {
    if (!values.empty() && tokens.at("-") && !tokens.peek().follows_space &&
        tokens.peek().site.begin > 0) {
      tokens.fail_expecting("a value, as an input is never an expression");
    }
    values.push_back(parse_value(tokens));
  }
}

template <class Read>
auto with_name(const std::string& name, Read read) {
  try {
    return read();
  } catch (const Error& error) {
    throw Error(Status::error, {error.diagnostic().message, {name}});
  }
}

bool may_be_table(std::string_view bytes, bool is_named_table) {
  if (is_zip(bytes) || length_of_text(bytes) < bytes.size() || starts_binary(bytes)) return false;
  const std::string text = decode_text(std::string(bytes)).value_or("[");
  const std::size_t end = text.find_last_not_of(" \t\n");
  const std::size_t first = text.find_first_not_of(" \t\n");
  return end != std::string::npos &&
         (is_named_table ||
          text.find_first_of("[]{}()", text.rfind('\n', end) + 1) == std::string::npos) &&
         std::string_view("[({").find(text[first]) == std::string_view::npos;
}

/// A lone number is that number, and no table.
std::vector<Value> values_or_table(const std::string& name, const std::string& bytes,
                                   bool wants_one, const Sink& note) {
  refuse_foreign_format(name, bytes);
  const bool is_named_table = has_extension(name, ".csv") || has_extension(name, ".tsv");
  if (!may_be_table(bytes, is_named_table)) return read_values(name, bytes);
  constexpr std::size_t kLongestLoneNumber = 1 << 16;
  if (!wants_one || bytes.size() < kLongestLoneNumber) {
    try {
      std::vector<Value> values = read_values(name, bytes);
      if (values.size() <= 1 || (!wants_one && !is_named_table)) return values;
    } catch (const Error&) {  // NOLINT(bugprone-empty-catch): the table's reader will say more
    }
  }
  return {read_table({name, bytes}, note)};
}

Value array_of_archive(const std::string& path) {
  const std::string file = file_part_of(path);
  const std::string bytes = read_file(file);
  const auto arrays = with_name(file, [&] { return read_npz(bytes); });
  std::vector<std::string> names;
  for (const auto& [name, value] : arrays) {
    if (file == path ? arrays.size() == 1 : path == file + ":" + name) return value;
    names.push_back(name);
  }
  throw Error(Status::error, {fmt::format("this holds the arrays {}", fmt::join(names, ", ")),
                              {file},
                              "",
                              fmt::format("choose one, as in @{}:{}", file, names[0])});
}

Value the_one_of(const std::vector<Value>& values, const std::string& name) {
  if (values.size() == 1) return values[0];
  throw Error(
      Status::error,
      {values.empty() ? "this is empty, and should hold one value"
                      : fmt::format("this holds {} values, and should hold one", values.size()),
       {name}});
}

}  // namespace

std::vector<Value> read_values(const std::string& name, std::string bytes) {
  refuse_foreign_format(name, bytes);
  std::vector<Value> values;
  if (is_zip(bytes)) {
    for (const auto& [key, value] : with_name(name, [&] { return read_npz(bytes); }))
      values.push_back(value);
    return values;
  }
  if (auto value = with_name(name, [&] { return value_in_result(bytes); }))
    bytes = std::move(*value);
  for (std::string_view rest = bytes; !rest.empty();) {
    if (starts_binary(rest)) {
      const bool is_npy = rest[0] != 'b';
      values.push_back(with_name(name, [&] {
        Value value = is_npy ? read_npy(rest) : read_futhark_binary(rest);
        if (is_npy && !starts_binary(rest) &&
            rest.find_first_not_of(" \r\n") != std::string_view::npos)
          throw Error(fmt::format("{} more bytes follow than the header promises", rest.size()));
        return value;
      }));
      continue;
    }
    const std::size_t length = length_of_text(rest);
    if (length == bytes.size()) {
      read_text(name, std::move(bytes), values);
      break;
    }
    read_text(name, std::string(rest.substr(0, length)), values);
    rest.remove_prefix(length);
  }
  return values;
}

std::vector<Value> read_file_of_values(const std::filesystem::path& path, const Sink& note) {
  return values_or_table(path, read_file(path), false, note);
}

std::string file_part_of(const std::string& path) {
  const std::size_t colon = lower_case(path).rfind(".npz:");
  return colon == std::string::npos ? path : path.substr(0, colon + 4);
}

Value read_argument(const std::string& argument, const std::filesystem::path& folder,
                    const Sink& note) {
  if (argument.starts_with('@')) {
    const std::string name =
        argument == "@-" ? argument.substr(1) : (folder / argument.substr(1)).string();
    if (file_part_of(name) != name) return array_of_archive(name);
    const std::string bytes = read_file(name);
    return is_zip(bytes) && name != kStandardStream
               ? array_of_archive(name)
               : the_one_of(values_or_table(name, bytes, true, note), name);
  }
  try {
    return the_one_of(read_values("--arg", argument), "--arg");
  } catch (const Error& error) {
    Diagnostic diagnostic = error.diagnostic();
    std::error_code ignored;
    const bool is_like_name = argument.find_first_of("[(, ") == std::string::npos &&
                              argument.find_first_of("./") != std::string::npos &&
                              std::isalpha(static_cast<unsigned char>(argument.back())) != 0;
    if (is_like_name || std::filesystem::exists(argument, ignored))
      diagnostic.hint = "to read a file, write @" + argument;
    throw Error(error.status(), diagnostic);
  }
}

}  // namespace epi

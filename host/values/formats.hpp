// Values in files: BUTF's spelling, JSON, tables, Futhark's text and binary formats, and NumPy's.
#pragma once

#include <optional>

#include "epi/result.hpp"
#include "host/support/files.hpp"
#include "host/support/tokens.hpp"

namespace epi {

/// Every value in the bytes, whose formats are told apart by content. Throws Error.
std::vector<Value> read_values(const std::string& name, std::string bytes);

/// The same, unless the file is a table, which is one value. What is skipped is told to `note`.
std::vector<Value> read_file_of_values(const std::filesystem::path& path, const Sink& note);

/// One input as the command line gives it: a value, or `@FILE`, relative to `folder`.
Value read_argument(const std::string& argument, const std::filesystem::path& folder = {},
                    const Sink& note = {});

/// Without the `:NAME` that chooses an array of an .npz file.
std::string file_part_of(const std::string& path);

/// One value in any of the text formats.
Value parse_value(Tokens& tokens);

enum class Format : std::uint8_t { text, json, futhark, futhark_binary, npy, csv, tsv };

/// Throws Error, before it writes anything, if the format cannot hold the value.
void write_value(const Value& value, Format format, const Sink& sink);
std::string to_string(const Value& value, Format format);

/// The value, or each output of an Eπ program.
void write_values(const Result& result, Format format, const Sink& sink);

/// The format of this name, or without one the format that suits the file. Throws Error.
Format format_for(std::string_view name, std::string_view file);

/// Throws Error if a value that shares its parts would spell out to more than memory holds.
void require_printable(const Value& value);

}  // namespace epi

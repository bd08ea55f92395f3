// A result as JSON, and as a few lines for a person.
#pragma once

#include <nlohmann/json.hpp>

#include "epi/epi.hpp"
#include "host/support/files.hpp"

namespace epi {

using Json = nlohmann::ordered_json;

/// Compact, and with any byte that is not UTF-8 replaced.
std::string dump(const Json& json);

Json json_of(const Diagnostic& error);

/// Every field of a result but its values, which may be nested too deeply for a Json.
Json figures_of(const Result& result);

/// One line: the fields of `before`, then the result.
void write_json(const Result& result, const Sink& sink, const Json& before = Json::object());

/// Turns a result that is too large to print into a limit.
void refuse_if_unprintable(Result& result);

std::string summary_of(const Result& result);
std::string profile_report(const Result& result, std::string_view source);

/// "12,345"
std::string with_commas(std::int64_t number);

}  // namespace epi

// Numbers in rows and columns, as spreadsheets, pandas and numpy.savetxt write them.
#pragma once

#include "host/support/files.hpp"
#include "host/support/source.hpp"

namespace epi {

/// One column, or one row without a header, is an array. Any other table is an array of rows. What
/// is skipped is told to `note`. Throws Error.
Value read_table(const Source& source, const Sink& note);

/// Throws Error, before it writes anything, unless the value is a number, a column or a table.
void write_table(const Value& value, char separator, const Sink& sink);

}  // namespace epi

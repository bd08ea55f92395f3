// Packs the typed form into the interpreter's blocks.
#pragma once

#include "device/block_tables.hpp"
#include "host/lower/form/form.hpp"

namespace epi::lower {

/// The first block of each routine has the routine's number. Throws Obstacle.
device::BlockTables pack(const Form& form);

/// The instructions, as text.
std::string list_tables(const device::BlockTables& tables, std::size_t givens);

}  // namespace epi::lower

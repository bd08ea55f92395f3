// Lowers any Eπ term to code for the channel table.
#pragma once

#include "device/table_engine.hpp"
#include "host/lower/recognise/flow.hpp"

namespace epi::lower {

struct ProcessProgram {
  struct Check {
    Site site;
    Operator op;
  };
  device::ProcessTables tables;
  std::vector<calculus::Process> origins;  // per prefix; null for the engine's own
  std::vector<Check> checks;
};

ProcessProgram lower_to_processes(calculus::Module& module);

std::string list_processes(const ProcessProgram& program, const calculus::Module& module,
                           const Source& source, const Obstacle& obstacle);

}  // namespace epi::lower

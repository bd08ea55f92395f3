// Lowers a recognised term: to the typed form, through its passes, and to the interpreter's blocks.
#pragma once

#include <functional>

#include "device/block_tables.hpp"
#include "host/lower/form/form.hpp"
#include "host/lower/specialise/shape.hpp"

namespace epi::lower {

struct BlockProgram {
  Form form;
  std::vector<Shape> inputs;
  device::BlockTables tables;
};

/// Sees the form after each pass.
using AfterPass = std::function<void(std::string_view pass, const Form& form)>;

/// Throws Obstacle.
BlockProgram lower_to_blocks(const calculus::Module& module, const FlowProgram& flow,
                             Shapes& shapes, const std::vector<Shape>& inputs, Settings settings,
                             const AfterPass& after = {});

/// In order. The last one leaves the typed form for packed instructions.
std::vector<std::string_view> pass_names();

/// What `epi compile --emit blocks` prints. With no pass named, it shows the final typed form.
std::string list_blocks(const calculus::Module& module, const FlowProgram& flow, Shapes& shapes,
                        const BlockProgram& program, const Source& source, std::string_view pass);

}  // namespace epi::lower

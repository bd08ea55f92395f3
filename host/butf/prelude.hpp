// The functions that every BUTF program can use, as parsed from prelude.butf.
#pragma once

#include <map>

#include "host/butf/syntax.hpp"

namespace epi::butf {

struct PreludeFunction {
  const Expression* lambda;
  bool visible;
  std::string_view failure;  // see Owner
};

const std::map<std::string_view, PreludeFunction>& prelude();

}  // namespace epi::butf

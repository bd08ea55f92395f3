// The code of every kernel, for whoever launches one.
#pragma once

#include "kernels/blocks/wave.hpp"
#include "kernels/collector.hpp"
#include "kernels/launchable.hpp"
#include "kernels/table/wave.hpp"

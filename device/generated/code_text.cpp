#include "device/generated/code_text.hpp"

#include <string_view>

namespace epi::device {

namespace {

constexpr std::string_view kCoreText =
#include "core_lane.inc"
    ;

constexpr std::string_view kGpuText =
#include "gpu_lane.inc"
    ;

}  // namespace

std::string CodeText::for_cores() const { return std::string(kCoreText) + "\n" + program; }
std::string CodeText::for_gpu() const { return std::string(kGpuText) + "\n" + program; }

}  // namespace epi::device

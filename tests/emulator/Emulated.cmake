# Builds the emulator where it can run this build's device code. Sets EPI_EMULATED, the environment of
# a program that is linked to it.
if(NOT EPI_HAS_CUDA)
  return()
endif()

find_library(ZSTD_LIBRARY zstd)
find_library(LZ4_LIBRARY lz4)
set(with_ptx ${CMAKE_CUDA_ARCHITECTURES})
list(FILTER with_ptx INCLUDE REGEX "^[0-9]+(-virtual)?$")
if(NOT (with_ptx AND ZSTD_LIBRARY AND LZ4_LIBRARY AND CUDAToolkit_VERSION_MAJOR EQUAL 13
        AND CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64))
  message(NOTICE "No emulator: it needs x86-64, CUDA 13, zstd, lz4 and a build with PTX")
  return()
endif()

add_subdirectory(emulator)
string(REGEX MATCH "^[0-9]+" architecture "${with_ptx}")
set(EPI_EMULATED PTX_EMULATOR_ARCH=${architecture} CUDA_FORCE_PTX_JIT=1)
file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/emulated.env CONTENT "${EPI_EMULATED}")

# The emulator comes first, so that it answers in place of the CUDA runtime.
function(epi_add_emulated program library)
  add_executable(${program} ${ARGN})
  set_target_properties(${program} PROPERTIES LINKER_LANGUAGE CXX CUDA_RUNTIME_LIBRARY None
                        SKIP_BUILD_RPATH ON)
  target_link_options(${program} PRIVATE LINKER:--no-as-needed
                      LINKER:-rpath,$<TARGET_FILE_DIR:ptx_emulator>)
  target_link_libraries(${program} PRIVATE ptx_emulator ${library})
endfunction()

# Turns the CUDA back end on where there is a CUDA compiler. Sets EPI_HAS_CUDA.
set(EPI_HAS_CUDA OFF)
if(NOT EPI_CUDA)
  return()
endif()

if(NOT CMAKE_CUDA_COMPILER AND NOT DEFINED ENV{CUDACXX})
  find_program(EPI_NVCC nvcc PATHS /usr/local/cuda/bin /opt/cuda/bin)
  if(NOT EPI_NVCC)
    message(STATUS "No nvcc: building for the CPU only")
    return()
  endif()
  set(CMAKE_CUDA_COMPILER ${EPI_NVCC})
endif()

if(NOT CMAKE_CUDA_COMPILER)
  set(CMAKE_CUDA_COMPILER $ENV{CUDACXX})
endif()

# Sets `problem` to what nvcc says if it cannot compile C++20 for the architecture, or else empties it.
function(epi_probe_nvcc architecture problem)
  set(probe ${PROJECT_BINARY_DIR}/probe.cu)
  file(WRITE ${probe} "#include <cuda/atomic>\n#include <span>\n#include <variant>\n"
                      "__global__ void probe(const __grid_constant__ int) {}\nstd::span<int> cells;\n")
  set(host ${CMAKE_CUDA_HOST_COMPILER} $ENV{CUDAHOSTCXX})
  if(host)
    list(GET host 0 host)
    set(host -ccbin=${host})
  endif()
  separate_arguments(flags UNIX_COMMAND "${CMAKE_CUDA_FLAGS} $ENV{CUDAFLAGS}")
  execute_process(COMMAND ${CMAKE_CUDA_COMPILER} ${host} ${flags} -std=c++20 -arch=compute_${architecture}
                          -ptx ${probe} -o ${probe}.ptx
                  RESULT_VARIABLE failed OUTPUT_VARIABLE log ERROR_VARIABLE log)
  string(REGEX MATCH "[^\n]*(error|fatal)[^\n]*" cause "${log}")
  if(NOT failed)
    set(cause "")
  elseif(NOT cause)
    set(cause "it failed (${failed})")
  endif()
  set(${problem} "${cause}" PARENT_SCOPE)
endfunction()

if(NOT EPI_WORKING_NVCC STREQUAL CMAKE_CUDA_COMPILER)
  epi_probe_nvcc(75 problem)
  if(problem)
    message(WARNING "Building for the CPU only, since ${CMAKE_CUDA_COMPILER} does not work here: ${problem}\n"
                    "epi needs CUDA 12 or later. -DCMAKE_CUDA_COMPILER chooses another nvcc, and "
                    "-DCMAKE_CUDA_HOST_COMPILER a g++ that it supports.")
    return()
  endif()
  set(EPI_WORKING_NVCC ${CMAKE_CUDA_COMPILER} CACHE INTERNAL "")
endif()

# The card at hand, or else the oldest supported one. Its PTX also runs on every later card.
if(NOT DEFINED CMAKE_CUDA_ARCHITECTURES AND NOT DEFINED ENV{CUDAARCHS})
  execute_process(COMMAND nvidia-smi --query-gpu=compute_cap --format=csv,noheader
                  OUTPUT_VARIABLE cards RESULT_VARIABLE failed ERROR_QUIET)
  string(REGEX MATCH "^[0-9]+\\.[0-9]" card "${cards}")
  if(failed OR NOT card OR card VERSION_LESS 7.5)
    set(card 7.5)
  endif()
  string(REPLACE "." "" card ${card})
  if(NOT card EQUAL 75)
    epi_probe_nvcc(${card} problem)
  endif()
  if(problem)
    message(WARNING "This nvcc has no code for the card (${problem}). Building PTX, which the driver "
                    "compiles when epi first runs.")
    set(card 75-virtual)
  endif()
  set(CMAKE_CUDA_ARCHITECTURES ${card} CACHE STRING "GPU architectures")
endif()

enable_language(CUDA)
find_package(CUDAToolkit REQUIRED)
set(EPI_HAS_CUDA ON)

# A build without machine code asks NVRTC for PTX too.
set(EPI_CUDA_ONLY_PTX 1)
foreach(architecture IN LISTS CMAKE_CUDA_ARCHITECTURES)
  if(NOT architecture MATCHES "-virtual$")
    set(EPI_CUDA_ONLY_PTX 0)
  endif()
endforeach()

# CMake 3.25 does not know how to ask CUDA 13 for C++20.
set(CMAKE_CUDA20_STANDARD_COMPILE_OPTION -std=c++20)
set(CMAKE_CUDA20_EXTENSION_COMPILE_OPTION -std=c++20)
set(CMAKE_CUDA_STANDARD 20)
set(EPI_CUDA_OPTIONS --expt-relaxed-constexpr -Xfatbin=-compress-all)
if(EPI_WARNINGS_AS_ERRORS)
  list(APPEND EPI_CUDA_OPTIONS -Werror=all-warnings)
endif()
if(CMAKE_CUDA_RUNTIME_LIBRARY STREQUAL "Shared")
  set(EPI_CUDA_RUNTIME CUDA::cudart)
else()
  set(EPI_CUDA_RUNTIME CUDA::cudart_static)
endif()

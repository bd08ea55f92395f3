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

# The card at hand, or else the oldest supported one. Its PTX also runs on every later card.
if(NOT DEFINED CMAKE_CUDA_ARCHITECTURES AND NOT DEFINED ENV{CUDAARCHS})
  execute_process(COMMAND nvidia-smi --query-gpu=compute_cap --format=csv,noheader
                  OUTPUT_VARIABLE cards RESULT_VARIABLE failed ERROR_QUIET)
  string(REGEX MATCH "^[0-9]+\\.[0-9]" card "${cards}")
  if(failed OR NOT card OR card VERSION_LESS 7.5)
    set(card 7.5)
  endif()
  string(REPLACE "." "" card ${card})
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

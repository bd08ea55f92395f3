cmake_minimum_required(VERSION 3.22)
project(epi VERSION 0.1.0 LANGUAGES CXX)

option(EPI_CUDA "Build the CUDA back end if there is a CUDA compiler" ON)
option(EPI_TESTS "Build the tests and the benchmark's baselines" ${PROJECT_IS_TOP_LEVEL})
option(EPI_PYTHON "Build the Python module" OFF)
option(EPI_UNITY "Compile the files of a folder together" ON)
option(EPI_FUZZ "Build the libFuzzer targets; needs clang" OFF)
option(EPI_CHECK_KERNELS "Fail if a kernel spills registers or needs too much shared memory" OFF)
set(EPI_SANITIZE "" CACHE STRING "Sanitizers, such as address,undefined")
option(EPI_WARNINGS_AS_ERRORS "Fail on compiler warnings" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

include(GNUInstallDirs)
include(cmake/Dependencies.cmake)
include(cmake/Cuda.cmake)
include(cmake/Embed.cmake)

if(EPI_FUZZ)
  set(EPI_SANITIZE address,undefined,fuzzer-no-link)
  add_compile_options(-Wno-pass-failed)  # instrumented loops do not vectorise
endif()
if(EPI_SANITIZE)
  add_compile_options(-fsanitize=${EPI_SANITIZE} -fno-sanitize-recover=all -g1)
  add_link_options(-fsanitize=${EPI_SANITIZE})
endif()

# What every target of the project is compiled with.
add_library(epi_settings INTERFACE)
target_include_directories(epi_settings INTERFACE ${PROJECT_SOURCE_DIR} ${PROJECT_BINARY_DIR}/generated)
target_compile_options(epi_settings INTERFACE
  "$<$<COMPILE_LANGUAGE:CXX>:-Wall;-Wextra;-Wno-missing-field-initializers;-fno-strict-aliasing>"
  "$<$<COMPILE_LANGUAGE:CXX>:-ffp-contract=off;-fno-math-errno>"
  # g++ 12 gives false reports of these two for std::string.
  "$<$<COMPILE_LANG_AND_ID:CXX,GNU>:-Wno-restrict;-Wno-maybe-uninitialized>"
  # It takes the files of a unit for headers.
  "$<$<COMPILE_LANG_AND_ID:CXX,GNU>:-Wno-subobject-linkage>"
  "$<$<AND:$<COMPILE_LANGUAGE:CXX>,$<CONFIG:Release>>:$<TARGET_PROPERTY:EPI_OPTIMISATION>>"
  "$<$<AND:$<COMPILE_LANGUAGE:CXX>,$<BOOL:${EPI_WARNINGS_AS_ERRORS}>>:-Werror>"
  "$<$<COMPILE_LANGUAGE:CUDA>:${EPI_CUDA_OPTIONS}>")
target_link_libraries(epi_settings INTERFACE fmt::fmt-header-only nlohmann_json::nlohmann_json)

epi_embed(prelude.butf.inc host/butf/prelude.butf)
set(vocabulary kernels/word.hpp kernels/tally.hpp kernels/operators.hpp kernels/object.hpp
               kernels/floats.hpp kernels/recipe.hpp kernels/generated/vocabulary.hpp)
epi_embed(core_lane.inc ${vocabulary} kernels/generated/core_lane.hpp)
epi_embed(gpu_lane.inc ${vocabulary} kernels/blocks/rows.hpp kernels/generated/launch.hpp
          kernels/generated/gpu_lane.cuh kernels/generated/gpu_kernels.cuh)

# Compiles each folder as one unit, since most of the time goes into the libraries' headers.
function(epi_add_folders target optimisation)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${EPI_UNITY} UNITY_BUILD_MODE GROUP
                        EPI_OPTIMISATION ${optimisation})
  foreach(folder IN LISTS ARGN)
    file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
    string(MAKE_C_IDENTIFIER ${folder} group)
    set_property(SOURCE ${sources} PROPERTY UNITY_GROUP ${group})
    target_sources(${target} PRIVATE ${sources})
  endforeach()
endfunction()

add_library(epi_library STATIC)
epi_add_folders(epi_library -O2 device/cpu device device/cpu/generated device/generated
                host/butf host/calculus host/experiments host/growth
                host/limits host/lower host/lower/form host/lower/generate host/lower/optimise
                host/lower/pack host/lower/recognise host/lower/specialise host/lower/table
                host/run host/support host/theory host/translate host/values)
if(NOT fmt_FOUND OR fmt_VERSION VERSION_LESS 10)
  target_sources(epi_library PRIVATE host/fmt_library.cpp)
  target_compile_options(epi_settings INTERFACE -UFMT_HEADER_ONLY)
endif()
add_library(epi::epi ALIAS epi_library)
set_target_properties(epi_library PROPERTIES OUTPUT_NAME epi EXPORT_NAME epi)
target_include_directories(epi_library PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(epi_library INTERFACE cxx_std_20)
target_link_libraries(epi_library PRIVATE $<BUILD_INTERFACE:epi_settings> OpenMP::OpenMP_CXX Threads::Threads
                      ZLIB::ZLIB ${CMAKE_DL_LIBS})
target_compile_definitions(epi_library PRIVATE EPI_VERSION="${PROJECT_VERSION}")

# The kernels need -O3 for their vector loops. The rest runs once per program, and builds faster.
set_property(SOURCE device/cpu/cpu_backend.cpp PROPERTY COMPILE_OPTIONS $<$<CONFIG:Release>:-O3>)

if(EPI_HAS_CUDA)
  add_library(epi_cuda OBJECT device/cuda/kernels.cu device/cuda/link.cu)
  target_include_directories(epi_cuda PRIVATE ${PROJECT_SOURCE_DIR})
  target_compile_options(epi_cuda PRIVATE ${EPI_CUDA_OPTIONS})
  if(EPI_CHECK_KERNELS)
    # More than 48 KB of static shared memory is an error for ptxas in any case.
    target_compile_options(epi_cuda PRIVATE -Xptxas=-v,--warn-on-spills,--warning-as-error)
  endif()
  set(cuda_calls device/cuda/cuda_backend.cpp device/cuda/gpu_build.cpp device/cuda/library.cpp
                 device/cuda/nvrtc.cpp)
  list(TRANSFORM CUDAToolkit_INCLUDE_DIRS PREPEND -isystem OUTPUT_VARIABLE cuda_includes)
  set_source_files_properties(${cuda_calls} PROPERTIES COMPILE_OPTIONS "${cuda_includes}"
    COMPILE_DEFINITIONS
    "EPI_CUDA_LIBRARIES=\"${CUDAToolkit_LIBRARY_DIR}\";EPI_CUDA_ONLY_PTX=${EPI_CUDA_ONLY_PTX}")
  target_sources(epi_library PRIVATE ${cuda_calls} $<TARGET_OBJECTS:epi_cuda>)
  target_link_libraries(epi_library PRIVATE ${EPI_CUDA_RUNTIME})
else()
  target_sources(epi_library PRIVATE device/cuda/not_built.cpp)
endif()

add_library(epi_commands OBJECT)
epi_add_folders(epi_commands -O1 host/cli)
target_link_libraries(epi_commands PRIVATE epi::epi epi_settings CLI11::CLI11)
add_executable(epi $<TARGET_OBJECTS:epi_commands>)
target_link_libraries(epi PRIVATE epi::epi)
# Loading the shared libstdc++ takes a quarter of a small run's time.
include(CheckLinkerFlag)
check_linker_flag(CXX -static-libstdc++ EPI_HAS_STATIC_LIBSTDCXX)
if(EPI_HAS_STATIC_LIBSTDCXX AND NOT EPI_SANITIZE)
  target_link_options(epi PRIVATE -static-libstdc++)
endif()

if(EPI_PYTHON)
  add_subdirectory(host/python)
endif()
if(NOT SKBUILD)
  include(cmake/Install.cmake)
endif()
if(EPI_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()

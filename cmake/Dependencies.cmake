# The small libraries come from the system where it has them, and else at these pinned versions.
include(FetchContent)

macro(epi_dependency name least repository tag)
  find_package(${name} ${least} QUIET)
  if(NOT ${name}_FOUND)
    message(STATUS "Fetching ${name} ${tag}")
    FetchContent_Declare(${name} GIT_REPOSITORY https://github.com/${repository}.git GIT_TAG ${tag}
                         GIT_SHALLOW ON)
    FetchContent_MakeAvailable(${name})
  endif()
endmacro()

set(FMT_INSTALL OFF)
set(DOCTEST_NO_INSTALL ON)
epi_dependency(fmt 9 fmtlib/fmt 9.1.0)
epi_dependency(CLI11 2.1 CLIUtils/CLI11 v2.4.2)
epi_dependency(nlohmann_json 3.10 nlohmann/json v3.11.3)
if(EPI_TESTS)
  epi_dependency(doctest 2.4 doctest/doctest v2.4.12)
endif()

find_package(OpenMP REQUIRED COMPONENTS CXX)
find_package(Threads REQUIRED)
find_package(ZLIB REQUIRED)

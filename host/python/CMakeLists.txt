find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
                OUTPUT_STRIP_TRAILING_WHITESPACE OUTPUT_VARIABLE nanobind_ROOT)
find_package(nanobind CONFIG REQUIRED)

nanobind_add_module(_core NB_SUPPRESS_WARNINGS)
epi_add_folders(_core -O1 .)
target_link_libraries(_core PRIVATE epi::epi epi_settings)

if(SKBUILD)
  install(TARGETS _core LIBRARY DESTINATION epi)
  install(TARGETS epi RUNTIME DESTINATION ${SKBUILD_SCRIPTS_DIR})
  return()
endif()

# Makes the package importable from <build>/python.
set(package ${PROJECT_BINARY_DIR}/python/epi)
set_target_properties(_core PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package})
file(GLOB files CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/epi epi/*.py epi/*.pyi epi/py.typed)
file(MAKE_DIRECTORY ${package})
foreach(file IN LISTS files)
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/epi/${file} ${package}/${file} SYMBOLIC)
endforeach()

add_library(epi_test_settings INTERFACE)
target_link_libraries(epi_test_settings INTERFACE epi::epi epi_settings doctest::doctest)
target_compile_definitions(epi_test_settings INTERFACE DOCTEST_CONFIG_SUPER_FAST_ASSERTS
                           EPI_TESTS_FOLDER="${CMAKE_CURRENT_SOURCE_DIR}")

# The tests spend their time in the library and the strict executor, so they need only build fast.
add_library(epi_test_cases OBJECT main.cpp)
epi_add_folders(epi_test_cases -O0 support unit)
target_link_libraries(epi_test_cases PRIVATE epi_test_settings)

# The strict executor has its own copy of the kernels, so only it needs ThreadSanitizer.
foreach(program epi_tests epi_race_tests)
  add_executable(${program} $<TARGET_OBJECTS:epi_test_cases>)
  epi_add_folders(${program} -O1 strict)
  target_link_libraries(${program} PRIVATE epi_test_settings)
  set_target_properties(${program} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
endforeach()
set_target_properties(epi_race_tests PROPERTIES EXCLUDE_FROM_ALL ON)
target_compile_options(epi_race_tests PRIVATE -fsanitize=thread -g1)
target_link_options(epi_race_tests PRIVATE -fsanitize=thread)

foreach(suite strict cases properties large gpu)
  add_test(NAME ${suite} COMMAND epi_tests --test-suite=${suite})
endforeach()
add_test(NAME units COMMAND epi_tests --test-suite-exclude=strict,cases,properties,large,gpu)
set_tests_properties(gpu PROPERTIES SKIP_REGULAR_EXPRESSION "skipped: ")

add_subdirectory(bench)
if(EPI_FUZZ)
  add_subdirectory(fuzz)
endif()

add_executable(epi_tests main.cpp)
epi_add_folders(epi_tests strict support unit)
target_link_libraries(epi_tests PRIVATE epi::epi epi_settings doctest::doctest)
target_compile_definitions(epi_tests PRIVATE EPI_TESTS_FOLDER="${CMAKE_CURRENT_SOURCE_DIR}")
# The tests spend their time in the library, so they need only build fast.
target_compile_options(epi_tests PRIVATE -O1)
set_target_properties(epi_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

add_test(NAME strict COMMAND epi_tests --test-suite=strict)
add_test(NAME units COMMAND epi_tests --test-suite-exclude=strict,gpu)
add_test(NAME gpu COMMAND epi_tests --test-suite=gpu)
set_tests_properties(gpu PROPERTIES SKIP_REGULAR_EXPRESSION "skipped: ")

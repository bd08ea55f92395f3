add_library(epi_test_settings INTERFACE)
target_link_libraries(epi_test_settings INTERFACE epi::epi epi_settings doctest::doctest)
target_compile_definitions(epi_test_settings INTERFACE DOCTEST_CONFIG_SUPER_FAST_ASSERTS
                           EPI_TESTS_FOLDER="${CMAKE_CURRENT_SOURCE_DIR}")

# The tests spend their time in the library and the strict executor, so they need only build fast.
add_library(epi_test_cases OBJECT main.cpp)
epi_add_folders(epi_test_cases -O0 support unit)
target_link_libraries(epi_test_cases PRIVATE epi_test_settings)

# The strict executor has its own copy of the kernels, so only it needs ThreadSanitizer.
foreach(library epi_strict epi_strict_races)
  add_library(${library} OBJECT EXCLUDE_FROM_ALL)
  epi_add_folders(${library} -O1 strict)
  target_link_libraries(${library} PRIVATE epi_test_settings)
endforeach()
target_compile_options(epi_strict_races PRIVATE -fsanitize=thread -g1)

set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
add_executable(epi_tests $<TARGET_OBJECTS:epi_test_cases> $<TARGET_OBJECTS:epi_strict>)
add_executable(epi_race_tests EXCLUDE_FROM_ALL $<TARGET_OBJECTS:epi_test_cases>
               $<TARGET_OBJECTS:epi_strict_races>)
foreach(program epi_tests epi_race_tests)
  target_link_libraries(${program} PRIVATE epi_test_settings)
endforeach()
target_link_options(epi_race_tests PRIVATE -fsanitize=thread)

set(cache EPI_CACHE_DIR=${PROJECT_BINARY_DIR}/cache)
set(suites generated strict cases properties theory large gpu)
foreach(suite IN LISTS suites)
  add_test(NAME ${suite} COMMAND epi_tests --test-suite=${suite})
endforeach()
list(JOIN suites , excluded)
add_test(NAME units COMMAND epi_tests --test-suite-exclude=${excluded})
set_tests_properties(${suites} units PROPERTIES ENVIRONMENT ${cache})
set_tests_properties(gpu PROPERTIES SKIP_REGULAR_EXPRESSION "skipped: ")

include(emulator/Emulated.cmake)
if(TARGET ptx_emulator)
  epi_add_emulated(epi_emulated epi::epi $<TARGET_OBJECTS:epi_commands>)
  epi_add_emulated(epi_emulated_tests epi_test_settings $<TARGET_OBJECTS:epi_test_cases>
                   $<TARGET_OBJECTS:epi_strict>)
  foreach(reconverge 1 0)
    add_test(NAME gpu_emulated_${reconverge} COMMAND epi_emulated_tests --test-suite=gpu)
    set(settings ${cache} ${EPI_EMULATED} PTX_EMULATOR_SMS=1 PTX_EMULATOR_RECONVERGE=${reconverge})
    set_tests_properties(gpu_emulated_${reconverge} PROPERTIES ENVIRONMENT "${settings}")
  endforeach()
  # The second finds its kernels in the cache.
  set_tests_properties(gpu_emulated_0 PROPERTIES DEPENDS gpu_emulated_1)
  set_tests_properties(gpu_emulated_1 PROPERTIES COST 1000)
endif()

add_subdirectory(bench)
if(EPI_FUZZ)
  unset(CMAKE_RUNTIME_OUTPUT_DIRECTORY)
  add_subdirectory(fuzz)
endif()

# The binary, the library, its public headers and a CMake package.
include(CMakePackageConfigHelpers)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/epi)
install(TARGETS epi)
install(TARGETS epi_library EXPORT epi_targets)
install(DIRECTORY include/epi TYPE INCLUDE)
install(EXPORT epi_targets NAMESPACE epi:: FILE epiTargets.cmake DESTINATION ${package_folder})

configure_file(cmake/epiConfig.cmake.in epiConfig.cmake @ONLY)
write_basic_package_version_file(epiConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/epiConfig.cmake ${PROJECT_BINARY_DIR}/epiConfigVersion.cmake
        DESTINATION ${package_folder})

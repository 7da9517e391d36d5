# The tests run the real programs too.
add_compile_definitions(DRIFTLESS_PROGRAMS="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}")

driftless_test_program(end_to_end_tests
  FOLDERS harness service scan landmarks fleet roads commands
  LINK driftless::cli GDAL::GDAL PkgConfig::httplib)
add_dependencies(end_to_end_tests driftless driftless-server)

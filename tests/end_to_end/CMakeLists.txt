# The tests run the real programs too, and read a few files of the source tree.
add_compile_definitions(
  DRIFTLESS_PROGRAMS="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}"
  DRIFTLESS_FIXTURES="${CMAKE_CURRENT_SOURCE_DIR}/dependability/fixtures"
  DRIFTLESS_HAPROXY_CONFIG="${PROJECT_SOURCE_DIR}/deploy/cluster/haproxy.cfg")

option(DRIFTLESS_ONLY_CONCURRENT "Of the end-to-end tests, build only those of threads" OFF)
set(folders service dependability cluster clients on_board)
if(NOT DRIFTLESS_ONLY_CONCURRENT)
  list(APPEND folders scan landmarks fixes beacons fleet roads commands history own_map spatial)
endif()

driftless_test_program(end_to_end_tests
  FOLDERS harness ${folders}
  LINK driftless::cli GDAL::GDAL PkgConfig::httplib SQLite::SQLite3)
add_dependencies(end_to_end_tests driftless driftless-server)

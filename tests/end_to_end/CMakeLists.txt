# The tests run the real programs too.
add_compile_definitions(DRIFTLESS_PROGRAMS="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}")

driftless_test_program(end_to_end_tests
  FOLDERS harness service scan landmarks fleet roads commands cluster
  LINK driftless::cli GDAL::GDAL PkgConfig::httplib)
add_dependencies(end_to_end_tests driftless driftless-server)
target_compile_definitions(tests_cluster PRIVATE
  DRIFTLESS_HAPROXY_CONFIG="${PROJECT_SOURCE_DIR}/deploy/cluster/haproxy.cfg")

cmake_minimum_required(VERSION 3.25)
project(driftless VERSION 0.1.0 LANGUAGES C CXX)

option(DRIFTLESS_TESTS "Build the tests and benchmarks" ${PROJECT_IS_TOP_LEVEL})

include(cmake/toolchain.cmake)
include(cmake/dependencies.cmake)
include(cmake/targets.cmake)

add_subdirectory(proto)
add_subdirectory(core)
add_subdirectory(server)
add_subdirectory(client)

if(DRIFTLESS_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()

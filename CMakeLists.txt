cmake_minimum_required(VERSION 3.25)
project(driftless VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "Drift-corrected poses for a fleet, with covariances")

option(DRIFTLESS_PROGRAMS "Build the programs as well as the C++ client" ${PROJECT_IS_TOP_LEVEL})
include(CMakeDependentOption)
cmake_dependent_option(DRIFTLESS_TESTS "Build the tests and benchmarks" ${PROJECT_IS_TOP_LEVEL}
                       DRIFTLESS_PROGRAMS OFF)

include(cmake/toolchain.cmake)
include(cmake/dependencies.cmake)
include(cmake/targets.cmake)

add_subdirectory(proto)
if(DRIFTLESS_PROGRAMS)
  add_subdirectory(core)
  add_subdirectory(server)
  add_subdirectory(client)
else()
  add_subdirectory(client/cpp)
endif()

if(PROJECT_IS_TOP_LEVEL)
  include(cmake/install.cmake)
  include(cmake/package.cmake)
endif()

if(DRIFTLESS_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()

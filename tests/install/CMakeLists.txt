# A project of its own, which install_test.sh builds. It finds the installed client or, given
# -DDRIFTLESS_GIT=URL, fetches it.
cmake_minimum_required(VERSION 3.25)
project(vehicle LANGUAGES CXX)

if(DRIFTLESS_GIT)
  include(FetchContent)
  FetchContent_Declare(driftless GIT_REPOSITORY ${DRIFTLESS_GIT} GIT_TAG main)
  FetchContent_MakeAvailable(driftless)
else()
  find_package(driftless 0.1 REQUIRED)
endif()

foreach(program vehicle control_loop)
  add_executable(${program} ${program}.cc)
  target_link_libraries(${program} PRIVATE driftless::client)
endforeach()

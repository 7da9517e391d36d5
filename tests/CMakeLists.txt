find_package(GTest REQUIRED)
find_package(benchmark REQUIRED)
include(GoogleTest)

# driftless_test_program(NAME FOLDERS folder... LINK dependency...)
# Links the tests of several folders into one program, because linking is slow.
function(driftless_test_program name)
  cmake_parse_arguments(ARG "" "" "FOLDERS;LINK" ${ARGN})
  set(parts)
  foreach(folder ${ARG_FOLDERS})
    driftless_sources(sources ${CMAKE_CURRENT_SOURCE_DIR}/${folder})
    string(REPLACE "/" "_" part tests/${folder})
    add_library(${part} OBJECT ${sources})
    # Test bodies are long and cold: optimising them costs more than it saves.
    target_compile_options(${part} PRIVATE $<$<CONFIG:Release>:-O1>)
    target_link_libraries(${part} PUBLIC GTest::gmock ${ARG_LINK})
    list(APPEND parts ${part})
  endforeach()
  add_executable(${name})
  target_link_libraries(${name} PRIVATE ${parts} GTest::gmock_main)
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 PROPERTIES TIMEOUT 900)
endfunction()

driftless_test_program(core_tests
  FOLDERS core/algebra core/geometry core/archive core/drift core/graph core/scan core/landmarks
          core/roads core/geo core/session core/spatial core/mapping core/localization
  LINK driftless::geo driftless::localization GDAL::GDAL hwy::hwy)

driftless_test_program(client_tests
  FOLDERS client/formats client/sim client/report
  LINK driftless::drift driftless::formats driftless::report driftless::sim driftless_unpackers
       PkgConfig::cairo)

add_subdirectory(end_to_end)
add_subdirectory(viewer)
add_subdirectory(languages)
# Fast DDS's CMake files do not work from a sysroot.
if(NOT CMAKE_CROSSCOMPILING)
  add_subdirectory(ros2)
endif()

add_test(NAME Install.ServesANewUser
         COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/install/install_test.sh ${PROJECT_BINARY_DIR})
set_tests_properties(Install.ServesANewUser PROPERTIES TIMEOUT 900)

option(DRIFTLESS_FUZZ "Build the fuzzers, with Clang" OFF)
if(DRIFTLESS_FUZZ)
  add_subdirectory(fuzz)
endif()

driftless_sources(benchmarks ${CMAKE_CURRENT_SOURCE_DIR}/bench)
add_executable(benchmarks ${benchmarks} ${PROJECT_SOURCE_DIR}/server/allocator.cc)
target_link_libraries(benchmarks PRIVATE benchmark::benchmark_main driftless::cli PkgConfig::jemalloc)

# These are built only with sanitizers. The target is for the linter.
driftless_sources(interposers ${CMAKE_CURRENT_SOURCE_DIR}/sanitizers)
add_library(instrumented OBJECT EXCLUDE_FROM_ALL fuzz/parsers.cc fuzz/stream.cc ${interposers})
set_target_properties(instrumented PROPERTIES UNITY_BUILD OFF)
target_link_libraries(instrumented PRIVATE driftless::formats driftless::rpc)

# The algorithms are not instrumented: threads reach them only through a session or a map. The
# programs and tests are, because the linker takes their copy of an inline function first.
option(DRIFTLESS_THREAD_SANITIZER "Build the server and the client with ThreadSanitizer" OFF)
if(DRIFTLESS_THREAD_SANITIZER)
  add_library(interposers OBJECT ${interposers})
  set_target_properties(interposers PROPERTIES UNITY_BUILD OFF)
  target_include_directories(interposers PRIVATE ${PROJECT_SOURCE_DIR})
  foreach(name biases client cluster fleet follow geo history localization mapping maps ops revision
               revisions rpc runtime session sessions store viewer)
    target_compile_options(driftless_${name} PRIVATE -O1 -g1 -fsanitize=thread)
    target_link_options(driftless_${name} INTERFACE -fsanitize=thread)
  endforeach()
  foreach(target driftless driftless-server tests_harness tests_service tests_dependability
                 tests_cluster tests_clients tests_on_board)
    target_compile_options(${target} PRIVATE -O0 -g1 -fsanitize=thread)
  endforeach()
  foreach(program driftless driftless-server end_to_end_tests)
    target_link_libraries(${program} PRIVATE interposers)
  endforeach()
endif()

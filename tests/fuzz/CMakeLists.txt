# One libFuzzer program for each parser; docs/formats.md says how to run them.
if(NOT CMAKE_CXX_COMPILER_ID STREQUAL Clang)
  message(FATAL_ERROR "DRIFTLESS_FUZZ needs -DCMAKE_CXX_COMPILER=clang++")
endif()

set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
foreach(library driftless_formats driftless_geo driftless_table)
  target_compile_options(${library} PRIVATE -O1 -gline-tables-only ${sanitizers}
                                            -fsanitize=fuzzer-no-link)
  target_link_options(${library} INTERFACE ${sanitizers})
endforeach()

# The programs share one object, which picks its parser by the program's name.
add_library(fuzz_parsers OBJECT parsers.cc)
target_link_libraries(fuzz_parsers PUBLIC driftless::formats driftless::geo)
add_custom_target(fuzzers)
foreach(parser carmen drift evidence gpx layer mcap nmea pcd ply recording ros1_bag ros_message
               trajectory)
  add_executable(fuzz_${parser})
  target_link_libraries(fuzz_${parser} PRIVATE fuzz_parsers)
  target_link_options(fuzz_${parser} PRIVATE -fsanitize=fuzzer)
  add_dependencies(fuzzers fuzz_${parser})
endforeach()

# scripts/sanitize.sh builds this one, with everything under it instrumented.
add_executable(fuzz_stream EXCLUDE_FROM_ALL stream.cc)
target_link_libraries(fuzz_stream PRIVATE driftless::rpc)
target_link_options(fuzz_stream PRIVATE -fsanitize=fuzzer)

find_package(fastrtps REQUIRED)
add_executable(fastdds_peer fastdds_peer.cc)
target_link_libraries(fastdds_peer PRIVATE absl::strings fastrtps)

# One test for each file, in a network namespace that has only loopback.
file(GLOB files CONFIGURE_DEPENDS *_test.py)
foreach(file ${files})
  cmake_path(GET file STEM name)
  add_test(NAME Ros2.${name} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/isolated.sh
                                     /usr/bin/python3 -B -m pytest -q ${file})
  set_tests_properties(Ros2.${name} PROPERTIES
    ENVIRONMENT DRIFTLESS_BIN=$<TARGET_FILE_DIR:driftless-ros2>
    TIMEOUT 900)
endforeach()

# One test for each file. They use Debian's Python, which sees Debian's gRPC and ROS.
file(GLOB files CONFIGURE_DEPENDS *_test.py)
foreach(file ${files})
  cmake_path(GET file STEM name)
  add_test(NAME Languages.${name} COMMAND /usr/bin/python3 -B -m pytest -q ${file})
  set_tests_properties(Languages.${name} PROPERTIES
    ENVIRONMENT DRIFTLESS_BIN=$<TARGET_FILE_DIR:driftless-server>
    TIMEOUT 900)
endforeach()

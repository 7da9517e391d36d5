# Debian's Python, which is the one that has Debian's Selenium.
find_program(DRIFTLESS_VIEWER_PYTHON python3 HINTS /usr/bin)

foreach(name console feeds page)
  add_test(NAME Viewer.${name}
           COMMAND ${DRIFTLESS_VIEWER_PYTHON} -B -m unittest -v ${name}_test
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(Viewer.${name} PROPERTIES
    TIMEOUT 900 ENVIRONMENT DRIFTLESS_BIN=${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
endforeach()

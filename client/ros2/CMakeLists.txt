find_program(IDLC_PROGRAM idlc REQUIRED)
pkg_check_modules(cyclonedds REQUIRED IMPORTED_TARGET CycloneDDS)
pkg_check_modules(yaml_cpp REQUIRED IMPORTED_TARGET yaml-cpp)

# Without type information (-t), a topic matches by its type's name, as ROS 2's own do.
set(generated ${PROJECT_BINARY_DIR}/idl)
file(MAKE_DIRECTORY ${generated})
add_custom_command(
  OUTPUT ${generated}/ros2_messages.c ${generated}/ros2_messages.h
  COMMAND ${IDLC_PROGRAM} -t -x final -W no-implicit-extensibility -o ${generated}
          ${CMAKE_CURRENT_SOURCE_DIR}/ros2_messages.idl
  DEPENDS ros2_messages.idl
  COMMENT "Generating the ROS 2 messages")
add_library(driftless_ros2_messages STATIC ${generated}/ros2_messages.c)
set_target_properties(driftless_ros2_messages PROPERTIES UNITY_BUILD OFF)
target_include_directories(driftless_ros2_messages SYSTEM PUBLIC ${generated})
target_link_libraries(driftless_ros2_messages PUBLIC PkgConfig::cyclonedds)

driftless_library(ros2
  PUBLIC driftless::client driftless::formats driftless_ros2_messages
  PRIVATE PkgConfig::yaml_cpp)

add_executable(driftless-ros2 main.cc)
target_compile_definitions(driftless-ros2 PRIVATE DRIFTLESS_VERSION="${PROJECT_VERSION}")
target_link_libraries(driftless-ros2 PRIVATE driftless::ros2)

file(GLOB protos CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} driftless/v1/*.proto)
list(TRANSFORM protos REPLACE "\\.proto$" "" OUTPUT_VARIABLE stems)
list(TRANSFORM stems PREPEND ${CMAKE_CURRENT_BINARY_DIR}/)
foreach(stem ${stems})
  list(APPEND generated ${stem}.pb.h ${stem}.pb.cc)
endforeach()
# The gRPC stubs of a file without a service are empty, yet slow to compile.
foreach(service localization maps)
  set(stem ${CMAKE_CURRENT_BINARY_DIR}/driftless/v1/${service})
  list(APPEND generated ${stem}.grpc.pb.h ${stem}.grpc.pb.cc)
endforeach()

add_custom_command(
  OUTPUT ${generated}
  COMMAND protobuf::protoc --proto_path=. --cpp_out=${CMAKE_CURRENT_BINARY_DIR}
          --grpc_out=${CMAKE_CURRENT_BINARY_DIR}
          --plugin=protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_cpp_plugin> ${protos}
  DEPENDS ${protos}
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
  COMMENT "Generating the driftless.v1 stubs")
add_custom_target(driftless_stubs DEPENDS ${generated})

add_library(driftless_proto STATIC ${generated})
add_dependencies(driftless_proto driftless_stubs)
# Generated files reuse the names of their static variables.
set_target_properties(driftless_proto PROPERTIES UNITY_BUILD OFF)
target_include_directories(driftless_proto SYSTEM
                           PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_BINARY_DIR}>)
target_link_libraries(driftless_proto PUBLIC protobuf::libprotobuf gRPC::grpc++)
add_library(driftless::proto ALIAS driftless_proto)

if(DRIFTLESS_PROGRAMS)
  add_subdirectory(driftless/storage)
  add_subdirectory(driftless/follow)
endif()

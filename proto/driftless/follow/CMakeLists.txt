# The calls between a vehicle's server and the fleet's. Only the server needs them.
set(root ${PROJECT_SOURCE_DIR}/proto)
set(output ${CMAKE_CURRENT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${output})
set(schema ${root}/driftless/follow/v1/follow.proto)
set(sources .pb.h .pb.cc .grpc.pb.h .grpc.pb.cc)
list(TRANSFORM sources PREPEND ${output}/driftless/follow/v1/follow)

add_custom_command(
  OUTPUT ${sources}
  COMMAND protobuf::protoc --proto_path=${root} --cpp_out=${output} --grpc_out=${output}
          --plugin=protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_cpp_plugin> ${schema}
  DEPENDS ${schema}
  COMMENT "Generating the driftless.follow.v1 stubs")
add_custom_target(driftless_follow_stubs DEPENDS ${sources})
add_dependencies(driftless_stubs driftless_follow_stubs)

add_library(driftless_follow_proto STATIC ${sources})
add_dependencies(driftless_follow_proto driftless_follow_stubs)
target_include_directories(driftless_follow_proto SYSTEM PUBLIC ${output})
target_link_libraries(driftless_follow_proto PUBLIC protobuf::libprotobuf gRPC::grpc++)
add_library(driftless::follow_proto ALIAS driftless_follow_proto)

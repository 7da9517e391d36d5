# The schema of what is stored. Only the server needs it.
set(root ${PROJECT_SOURCE_DIR}/proto)
set(output ${CMAKE_CURRENT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${output})
set(schemas)
set(sources)
foreach(name revision trajectory)
  list(APPEND schemas ${root}/driftless/storage/v2/${name}.proto)
  list(APPEND sources ${output}/driftless/storage/v2/${name}.pb.h
                      ${output}/driftless/storage/v2/${name}.pb.cc)
endforeach()

add_custom_command(
  OUTPUT ${sources}
  COMMAND protobuf::protoc --proto_path=${root} --cpp_out=${output} ${schemas}
  DEPENDS ${schemas}
  COMMENT "Generating the driftless.storage.v2 classes")
add_custom_target(driftless_stored_stubs DEPENDS ${sources})
add_dependencies(driftless_stubs driftless_stored_stubs)

add_library(driftless_stored_proto STATIC ${sources})
add_dependencies(driftless_stored_proto driftless_stored_stubs)
set_target_properties(driftless_stored_proto PROPERTIES UNITY_BUILD OFF)
target_include_directories(driftless_stored_proto SYSTEM PUBLIC ${output})
target_link_libraries(driftless_stored_proto PUBLIC protobuf::libprotobuf)
add_library(driftless::stored_proto ALIAS driftless_stored_proto)

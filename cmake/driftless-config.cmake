# Read by find_package(driftless). It defines driftless::client.

include(CMakeFindDependencyMacro)
find_dependency(Threads)
find_dependency(absl)
find_dependency(Protobuf)
find_dependency(gRPC)

include(${CMAKE_CURRENT_LIST_DIR}/driftless-targets.cmake)

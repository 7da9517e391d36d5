# Read by find_package(driftless). It defines driftless::client.

include(CMakeFindDependencyMacro)
find_dependency(Threads)
find_dependency(absl)
find_dependency(Protobuf)
find_dependency(gRPC)
find_dependency(Eigen3 3.4 NO_MODULE)

include(${CMAKE_CURRENT_LIST_DIR}/driftless-targets.cmake)

driftless_library(cli
  PUBLIC driftless::client driftless::formats driftless::report driftless::rpc driftless::sim
  PRIVATE driftless::geo GDAL::GDAL PkgConfig::httplib)

add_executable(driftless main.cc)
target_compile_definitions(driftless PRIVATE DRIFTLESS_VERSION="${PROJECT_VERSION}")
# It only parses flags, and CLI11 is slow to optimise.
target_compile_options(driftless PRIVATE -O0)
target_link_libraries(driftless PRIVATE driftless::cli CLI11::CLI11)

driftless_library(cli
  PUBLIC driftless::client driftless::formats driftless::report driftless::rpc driftless::sim
  PRIVATE driftless::geo GDAL::GDAL PkgConfig::httplib)

add_executable(driftless main.cc)
target_compile_definitions(driftless PRIVATE DRIFTLESS_VERSION="${PROJECT_VERSION}")
# As for driftless-server: no less than -O1.
target_compile_options(driftless PRIVATE -O1)
target_link_libraries(driftless PRIVATE driftless::cli CLI11::CLI11)

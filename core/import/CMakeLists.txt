pkg_check_modules(yaml_cpp REQUIRED IMPORTED_TARGET yaml-cpp)

driftless_library(import PUBLIC driftless::geo driftless::scan PRIVATE GDAL::GDAL PkgConfig::yaml_cpp)

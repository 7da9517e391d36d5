pkg_check_modules(proj REQUIRED IMPORTED_TARGET proj)
# libosmium is all headers, and needs these for XML and for compressed files.
find_package(EXPAT REQUIRED)
find_package(BZip2 REQUIRED)

driftless_library(geo
  PUBLIC driftless::landmarks driftless::roads driftless::table
  PRIVATE GDAL::GDAL PkgConfig::proj EXPAT::EXPAT ZLIB::ZLIB BZip2::BZip2 Threads::Threads)

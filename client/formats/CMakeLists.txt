find_package(BZip2 REQUIRED)
find_package(EXPAT REQUIRED)
pkg_check_modules(lz REQUIRED IMPORTED_TARGET liblz4 liblzf liblzma libzstd)

# What recordings are packed with. The tests make their files with the same libraries.
add_library(driftless_unpackers INTERFACE)
target_link_libraries(driftless_unpackers INTERFACE BZip2::BZip2 PkgConfig::lz SQLite::SQLite3
                                                    ZLIB::ZLIB)

driftless_library(formats
  PUBLIC driftless::proto driftless::table
  PRIVATE driftless_unpackers EXPAT::EXPAT nlohmann_json::nlohmann_json)

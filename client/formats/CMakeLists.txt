find_package(ZLIB REQUIRED)

driftless_library(formats PUBLIC driftless::proto driftless::geometry PRIVATE nlohmann_json::nlohmann_json ZLIB::ZLIB)

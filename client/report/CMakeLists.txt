driftless_library(report PUBLIC driftless::formats PRIVATE nlohmann_json::nlohmann_json PkgConfig::cairo)

driftless_library(report PUBLIC driftless::proto driftless::geometry PRIVATE PkgConfig::cairo)

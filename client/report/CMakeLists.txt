driftless_library(report PUBLIC driftless::formats PRIVATE PkgConfig::cairo)

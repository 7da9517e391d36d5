driftless_library(ops
  PUBLIC driftless::geometry
  PRIVATE PkgConfig::httplib prometheus-cpp::core Threads::Threads)

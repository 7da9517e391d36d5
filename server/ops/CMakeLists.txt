driftless_library(ops
  PUBLIC absl::synchronization driftless::geometry
  PRIVATE nlohmann_json::nlohmann_json OpenSSL::SSL PkgConfig::httplib prometheus-cpp::core
          Threads::Threads)

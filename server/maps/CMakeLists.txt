driftless_library(maps
  PUBLIC driftless::history driftless::import driftless::sessions
  PRIVATE absl::random_random driftless::proto)

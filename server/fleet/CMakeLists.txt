driftless_library(fleet
  PUBLIC driftless::geo driftless::map driftless::session driftless::store PRIVATE absl::random_random)

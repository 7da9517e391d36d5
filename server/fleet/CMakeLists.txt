driftless_library(fleet PUBLIC driftless::maps PRIVATE absl::random_random)

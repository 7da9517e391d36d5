driftless_library(maps PUBLIC driftless::history driftless::sessions PRIVATE absl::random_random)

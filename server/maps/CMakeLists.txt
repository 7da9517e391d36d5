driftless_library(maps PUBLIC driftless::mapping driftless::sessions PRIVATE absl::random_random)

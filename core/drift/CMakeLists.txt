driftless_library(drift PUBLIC driftless::archive)

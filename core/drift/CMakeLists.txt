driftless_library(drift PUBLIC driftless::geometry)

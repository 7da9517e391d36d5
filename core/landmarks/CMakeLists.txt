driftless_library(landmarks PUBLIC driftless::geometry)

driftless_library(archive PUBLIC driftless::geometry)

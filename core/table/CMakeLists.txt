driftless_library(table PUBLIC driftless::geometry)

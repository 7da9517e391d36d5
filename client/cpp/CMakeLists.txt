driftless_library(client PUBLIC driftless::proto driftless::geometry)

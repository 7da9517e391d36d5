driftless_library(formats PUBLIC driftless::proto driftless::geometry)

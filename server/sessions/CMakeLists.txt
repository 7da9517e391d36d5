driftless_library(sessions PUBLIC driftless::runtime driftless::session)

driftless_library(sessions PUBLIC driftless::localization driftless::runtime)

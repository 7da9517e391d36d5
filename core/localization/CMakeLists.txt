driftless_library(localization PUBLIC driftless::mapping driftless::session)

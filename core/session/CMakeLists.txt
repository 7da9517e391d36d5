driftless_library(session PUBLIC driftless::seam PRIVATE driftless::algebra)

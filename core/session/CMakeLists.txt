driftless_library(session PUBLIC driftless::seam)

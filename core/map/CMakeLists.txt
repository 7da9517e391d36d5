driftless_library(map PUBLIC driftless::graph driftless::roads driftless::seam)

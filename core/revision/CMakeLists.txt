driftless_library(revision PUBLIC driftless::roads driftless::seam)

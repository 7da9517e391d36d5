driftless_library(session PUBLIC driftless::seam driftless::spatial PRIVATE driftless::algebra)

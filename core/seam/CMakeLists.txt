driftless_library(seam PUBLIC driftless::drift driftless::landmarks driftless::scan)

driftless_library(spatial PUBLIC driftless::scan)

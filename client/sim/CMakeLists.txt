driftless_library(sim PUBLIC driftless::formats)

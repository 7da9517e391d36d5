driftless_library(roads PUBLIC driftless::drift)

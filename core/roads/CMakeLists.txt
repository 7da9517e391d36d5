driftless_library(roads PUBLIC driftless::drift PRIVATE driftless::algebra)

driftless_library(fleet PUBLIC driftless::maps)

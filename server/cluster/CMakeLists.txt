driftless_library(cluster PUBLIC driftless::maps driftless::proto)

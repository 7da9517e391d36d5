driftless_library(viewer PUBLIC driftless::ops driftless::proto)

driftless_library(cluster PUBLIC driftless::fleet driftless::proto)

driftless_library(runtime PUBLIC driftless::revisions)

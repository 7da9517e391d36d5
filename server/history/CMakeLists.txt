driftless_library(history PUBLIC driftless::mapping driftless::revisions)

driftless_library(runtime PUBLIC driftless::geo driftless::store)

driftless_library(scan PUBLIC driftless::drift PRIVATE hwy::hwy zstd::libzstd_shared)

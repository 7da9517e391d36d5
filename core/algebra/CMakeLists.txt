driftless_library(algebra PRIVATE hwy::hwy)

driftless_library(biases PUBLIC driftless::graph driftless::revision)

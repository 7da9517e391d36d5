driftless_library(mapping_roads PUBLIC driftless::biases driftless::roads)

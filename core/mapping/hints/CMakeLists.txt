driftless_library(mapping_hints PUBLIC driftless::biases)

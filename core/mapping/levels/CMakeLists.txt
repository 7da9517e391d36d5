driftless_library(mapping_levels PUBLIC driftless::biases)

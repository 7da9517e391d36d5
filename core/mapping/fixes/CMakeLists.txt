driftless_library(mapping_fixes PUBLIC driftless::biases)

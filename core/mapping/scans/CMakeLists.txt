driftless_library(mapping_scans PUBLIC driftless::biases)

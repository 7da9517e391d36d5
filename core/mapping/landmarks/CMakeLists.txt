driftless_library(mapping_landmarks PUBLIC driftless::biases)

driftless_library(mapping_odometry PUBLIC driftless::biases)

driftless_library(graph PUBLIC driftless::drift PRIVATE Ceres::ceres hwy::hwy)

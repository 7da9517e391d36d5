driftless_library(graph PUBLIC driftless::drift PRIVATE Ceres::ceres driftless::algebra)

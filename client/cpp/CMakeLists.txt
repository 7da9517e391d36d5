# Of core it includes only geometry/status.h, which needs neither a library nor Eigen.
driftless_library(client
  PUBLIC absl::cord absl::status absl::statusor absl::strings absl::synchronization absl::time
         driftless::proto)

// `driftless export`: what a running server's map holds, as files. `out` is the file to write.
#pragma once

#include "absl/status/status.h"
#include "client/cli/operator_commands.h"

namespace driftless {

// TUM if `out` ends in .tum, and otherwise CSV with covariances.
absl::Status RunExportTrajectory(const client::Client& client, const OperatorOptions& options);

// A PGM image, and beside it the YAML file that ROS's map_server reads.
absl::Status RunExportOccupancy(const client::Client& client, const OperatorOptions& options);

// CSV.
absl::Status RunExportLandmarks(const client::Client& client, const OperatorOptions& options);

// A PNG of the map with every session's path.
absl::Status RunExportPicture(const client::Client& client, const OperatorOptions& options);

}  // namespace driftless

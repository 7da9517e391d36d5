// `driftless export`: what a running server's map holds, as files. `out` is the file to write,
// and its extension picks the format. Nothing is written until all has been read.
#pragma once

#include "absl/status/status.h"
#include "client/cli/operator_commands.h"

namespace driftless {

// CSV with covariances, TUM, KITTI or GeoJSON.
absl::Status RunExportTrajectory(const client::Client& client, const OperatorOptions& options);

// PGM and YAML for ROS's map_server, or GeoTIFF.
absl::Status RunExportOccupancy(const client::Client& client, const OperatorOptions& options);

// CSV or GeoJSON.
absl::Status RunExportCloud(const client::Client& client, const OperatorOptions& options);
absl::Status RunExportLandmarks(const client::Client& client, const OperatorOptions& options);

// g2o.
absl::Status RunExportGraph(const client::Client& client, const OperatorOptions& options);

// A PNG of the map with every session's path.
absl::Status RunExportPicture(const client::Client& client, const OperatorOptions& options);

}  // namespace driftless

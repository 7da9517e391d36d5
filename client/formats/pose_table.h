// A trajectory file as a recording of odometry: TUM, KITTI, EuRoC, or CSV with named columns.
#pragma once

#include <memory>
#include <string>

#include "client/formats/recording.h"
#include "client/formats/text_file.h"

namespace driftless {

// Also opens a file that turns out to hold fixes.
absl::StatusOr<Table> OpenTrajectoryTable(const std::string& path, ColumnFlags flags);
// Reads the file twice: first to check its headings against its travel.
absl::StatusOr<std::unique_ptr<Recording>> OpenPoses(const std::string& path, ColumnFlags flags);

// Reads times.txt: one time to a row.
absl::StatusOr<std::vector<google::protobuf::Timestamp>> ReadTimes(const std::string& path);

// Reads the cov_ columns of this row. Those that tie yaw to position may be absent.
v1::PoseCovariance ReadPoseCovariance(Table& table);

}  // namespace driftless

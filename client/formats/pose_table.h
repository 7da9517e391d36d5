// A trajectory file as a recording of odometry: TUM, KITTI, EuRoC, or CSV with named columns.
#pragma once

#include <memory>
#include <string>

#include "client/formats/recording.h"
#include "client/formats/table.h"

namespace driftless {

// Also opens a file with named columns that turns out not to be a trajectory.
absl::StatusOr<Table> OpenTrajectoryTable(const std::string& path);

absl::StatusOr<std::unique_ptr<Recording>> PosesFromTable(Table table);

absl::StatusOr<std::unique_ptr<Recording>> OpenPoses(const std::string& path);

// Reads times.txt: one time to a row.
absl::StatusOr<std::vector<google::protobuf::Timestamp>> ReadTimes(const std::string& path);

// Reads the cov_ columns of this row. Those that tie yaw to position may be absent.
v1::PoseCovariance ReadPoseCovariance(Table& table);

}  // namespace driftless

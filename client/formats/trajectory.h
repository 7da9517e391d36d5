// Whole trajectories in memory, for scoring and calibration. Errors name the file and line.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/geometry/pose2.h"
#include "core/geometry/uncertain.h"

namespace driftless {

struct TimedPose {
  // Seconds.
  double time = 0;
  Pose2 pose;
};

struct TimedEstimate {
  double time = 0;
  UncertainPose pose;
  bool tracking = false;
  // As in the API's Estimate.
  int64_t frame_epoch = 0;
  bool geo_referenced = false;
};

// A reference for the pose at `end_time` in the frame of the pose at `start_time`.
struct Relation {
  double start_time = 0;
  double end_time = 0;
  Pose2 start_from_end;
};

// Reads a TUM, KITTI, EuRoC or CSV trajectory, sorted by time. Every value must be finite. Yaw is
// zero where the file has positions alone.
absl::StatusOr<std::vector<TimedPose>> ReadTrajectory(
    const std::string& path, std::span<const std::string> column_flags = {});

// Reads `truth` if it is a file, and <truth>/<vehicle>.tum if it is a folder.
absl::StatusOr<std::vector<TimedPose>> ReadTruth(const std::string& truth,
                                                 const std::string& vehicle,
                                                 std::span<const std::string> column_flags = {});

// Reads <vehicle>.live.csv, sorted by time.
absl::StatusOr<std::vector<TimedEstimate>> ReadLiveEstimates(const std::string& path);

// Reads rows of `t1 t2 x y z roll pitch yaw`, as published by Kümmerle et al. (2009).
absl::StatusOr<std::vector<Relation>> ReadRelations(const std::string& path);

}  // namespace driftless

// The standard ROS messages, from ROS 1's encoding or from CDR. Their layouts are the same in every
// distribution, so the definitions in a bag are not needed. Errors give the reason alone.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/formats/bag_reader.h"
#include "driftless/v1/measurement.pb.h"

namespace driftless {

enum class RosType {
  kOther,
  kLaserScan,
  kPointCloud2,
  kLivoxCloud,
  kOdometry,
  kPoseStamped,
  kNavSatFix,
  kImu,
  kTransforms
};

inline bool IsScan(RosType type) {
  return type == RosType::kLaserScan || type == RosType::kPointCloud2 ||
         type == RosType::kLivoxCloud;
}
inline bool IsPose(RosType type) {
  return type == RosType::kOdometry || type == RosType::kPoseStamped;
}

// kOther also for a known type in an encoding that is not read.
RosType TypeOf(const BagTopic& topic);

// Frames lack the leading slash that ROS 1 allows.
struct RosHeader {
  // The time of recording if the message's own is zero.
  google::protobuf::Timestamp stamp;
  std::string frame;
  // For odometry.
  std::string child_frame;
};

struct RosTransform {
  RosHeader header;
  v1::Pose3 frame_from_child;
};

// For all but kOther and kTransforms.
absl::StatusOr<RosHeader> DecodeRosHeader(const BagMessage& message);

// Overwrites `measurement`, and leaves its sensor unnamed. False for a NavSatFix without a fix, and
// an Imu without a gyro. A fix that states no covariance gets none.
absl::StatusOr<bool> DecodeRosMessage(const BagMessage& message, v1::Measurement* measurement);

absl::StatusOr<std::vector<RosTransform>> DecodeRosTransforms(const BagMessage& message);

}  // namespace driftless

// What tf says of the robot's own frames: where its sensors are, and which frame its odometry
// moves.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "client/formats/frame_tree.h"
#include "client/formats/ros_messages.h"

namespace driftless::ros2 {

class RobotFrames {
 public:
  // Frames past this many are ignored.
  static constexpr size_t kMaxFrames = 4'096;

  RobotFrames(std::string odom_frame, std::string base_frame)
      : odom_frame_(std::move(odom_frame)), base_frame_(std::move(base_frame)) {}

  // A frame stays where its first transform put it. The odometry frame's links are left out.
  void Add(const RosTransform& transform);

  // An empty name means the base. NotFound if tf does not link the two, and InvalidArgument if the
  // link is not a rigid motion.
  absl::StatusOr<v1::Pose3> BaseFrom(const std::string& frame) const;

  // The base's pose, from that of any frame on the robot, such as base_footprint.
  absl::StatusOr<v1::Pose3> OdomFromBase(const RosHeader& header,
                                         const v1::Pose3& odom_from_child) const;

 private:
  std::string odom_frame_;
  std::string base_frame_;
  FrameTree tree_;
};

}  // namespace driftless::ros2

// What an operator says with RViz's "2D Pose Estimate", or a program on /initialpose.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "driftless/v1/measurement.pb.h"
#include "ros2_messages.h"

namespace driftless::ros2 {

// A hint. It has no time: the message's is by the clock of the operator's machine, or zero.
// InvalidArgument unless the pose is in `global_frame`.
absl::StatusOr<v1::Measurement> ReadInitialPose(
    const geometry_msgs_msg_dds__PoseWithCovarianceStamped_& message,
    const std::string& global_frame);

}  // namespace driftless::ros2

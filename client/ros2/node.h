// The ROS 2 node, which stands where AMCL or slam_toolbox stood.
#pragma once

#include <atomic>

#include "absl/status/status.h"
#include "client/ros2/settings.h"

namespace driftless::ros2 {

// Runs until `stop` is set, or until the session fails for good. It logs to standard error.
absl::Status RunNode(const Settings& settings, const std::atomic<bool>& stop);

}  // namespace driftless::ros2

// A ROS 1 or ROS 2 bag as a recording: a topic for each lidar, and at most one each of poses and
// fixes, merged by their header stamps, with mounts from tf. The bag is read once to survey it and
// then once for each topic, so its messages may lie in any order and none of it is held in memory.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "client/formats/recording.h"

namespace driftless {

// `paths` are the files of one bag, in order.
absl::StatusOr<std::unique_ptr<Recording>> OpenBag(const std::vector<std::string>& paths,
                                                   const RecordingOptions& options);

}  // namespace driftless

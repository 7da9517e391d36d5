// CARMEN logs. Each FLASER or ROBOTLASER1 line gives one measurement: the scan, with the odometry
// of the robot's base at that moment. A log without either gives its ODOM lines.
#pragma once

#include <memory>
#include <string>

#include "client/formats/recording.h"

namespace driftless {

// Whether `line` begins as the lines of a CARMEN log do.
bool IsCarmenLine(absl::string_view line);

absl::StatusOr<std::unique_ptr<Recording>> OpenCarmen(const std::string& path);

// Leaves the odometry out.
absl::StatusOr<std::unique_ptr<Recording>> OpenCarmenScans(const std::string& path);

}  // namespace driftless

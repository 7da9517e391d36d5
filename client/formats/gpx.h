// GPX files: one fix for each track point that has a time. Waypoints and routes are not used.
#pragma once

#include <memory>
#include <string>

#include "client/formats/recording.h"

namespace driftless {

absl::StatusOr<std::unique_ptr<Recording>> OpenGpx(const std::string& path);

}  // namespace driftless

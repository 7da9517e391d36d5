// The YAML file with which ROS's map_server describes an image.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "core/geometry/pose2.h"

namespace driftless {

inline constexpr size_t kMaxMapYamlBytes = 64 << 10;

struct MapYaml {
  enum class Mode { kTrinary, kScale, kRaw };

  // As it is written, which may be any path.
  std::string image;
  double resolution = 0;
  // Of the lower left pixel's corner.
  Pose2 origin;
  Mode mode = Mode::kTrinary;
  bool negate = false;
  // map_saver's.
  double occupied_threshold = 0.65;
  double free_threshold = 0.196;
  // What has been assumed.
  std::vector<std::string> warnings;
};

// InvalidArgument, naming the key at fault.
absl::StatusOr<MapYaml> ParseMapYaml(absl::string_view text);

}  // namespace driftless

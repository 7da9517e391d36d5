// Point clouds stored one to a file: KITTI's .bin, PCD and PLY.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "client/formats/recording.h"

namespace driftless {

// The clouds are timed by `times_path` if it is not empty, else by their names if those are times,
// else at 10 Hz. They come from `sensor`, which the caller declares.
absl::StatusOr<std::unique_ptr<Recording>> OpenCloudFiles(std::vector<std::string> paths,
                                                          const std::string& times_path,
                                                          const std::string& sensor);

}  // namespace driftless

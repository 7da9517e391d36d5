// A map's point cloud, as a binary PCD or PLY file.
#pragma once

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "driftless/v1/maps.pb.h"

namespace driftless {

enum class CloudFormat { kPcd, kPly };

// Coordinates are floats, unless they are so large that those would lose millimetres.
absl::Status WriteCloud(const std::string& path, CloudFormat format,
                        const std::vector<v1::ReadPointCloudResponse>& chunks);

}  // namespace driftless

#include "server/rpc/read_occupancy.h"

#include <cstring>

#include "client/formats/pcd.h"
#include "client/formats/ply.h"
#include "core/geometry/status.h"
#include "server/ops/limits.h"
#include "server/rpc/fields.h"

namespace driftless::server {
namespace {

// Metres to a unit.
constexpr double kLeastFileScale = 1e-6;
constexpr double kMostFileScale = 1e3;
constexpr int kMaxWallLayers = 64;

absl::StatusOr<std::vector<Eigen::Vector3f>> ParseCloudFile(absl::string_view bytes) {
  v1::PointCloud cloud;
  DRIFTLESS_RETURN_IF_ERROR(IsPly(bytes) ? ParsePly(bytes, /*stamp=*/0, &cloud)
                                         : ParsePcd(bytes, /*stamp=*/0, &cloud));
  std::vector<Eigen::Vector3f> points(cloud.points().size() / sizeof(Eigen::Vector3f));
  if (!points.empty()) std::memcpy(points[0].data(), cloud.points().data(), cloud.points().size());
  return points;
}

}  // namespace

absl::StatusOr<OccupancyOptions> ReadOccupancyOptions(const v1::OccupancyLayerOptions& options) {
  OccupancyOptions read{.parse_cloud = ParseCloudFile};
  if (options.scale() != 0) {
    DRIFTLESS_RETURN_IF_ERROR(
        CheckRange("scale", options.scale(), kLeastFileScale, kMostFileScale));
    read.scale = options.scale();
  }
  if (options.has_map_from_file()) {
    DRIFTLESS_ASSIGN_OR_RETURN(read.map_from_file,
                               ReadPose("map_from_file", options.map_from_file(), kMaxCoordinate));
  }
  DRIFTLESS_RETURN_IF_ERROR(CheckCount("wall_layers", options.wall_layers_size(), kMaxWallLayers));
  for (const std::string& layer : options.wall_layers()) {
    DRIFTLESS_RETURN_IF_ERROR(CheckName("wall_layers", layer, kMaxFileNameBytes));
    read.wall_layers.push_back(layer);
  }
  if (options.min_height() != 0 || options.max_height() != 0) {
    DRIFTLESS_RETURN_IF_ERROR(CheckRange("min_height", options.min_height(), 0, kMaxRange));
    DRIFTLESS_RETURN_IF_ERROR(
        CheckRange("max_height", options.max_height(), options.min_height(), kMaxRange));
    read.heights = {options.min_height(), options.max_height()};
  }
  return read;
}

}  // namespace driftless::server

// Reads a map that was made elsewhere into an occupancy grid. core/geo/layers.h says how such
// functions fail, and what they make of coordinate systems.
#pragma once

#include <functional>
#include <optional>

#include "core/geo/layers.h"
#include "core/geometry/pose2.h"
#include "core/scan/occupancy.h"

namespace driftless {

// Bounds on one import. The first is 500 m by 500 m at 5 cm.
inline constexpr int64_t kMaxImportedCells = 100'000'000;
inline constexpr int kMaxImportedSide = 40'000;
inline constexpr int64_t kMaxDrawingPoints = 4'000'000;
// In metres. A lidar cannot be matched to anything coarser.
inline constexpr double kCoarsestImportedCell = 1;

// OccupancyLayerOptions in proto/driftless/v1/layer.proto describes the fields.
struct OccupancyOptions {
  struct Heights {
    double least = 0.2;
    double most = 1.5;
  };

  std::optional<double> scale;
  std::optional<Pose2> map_from_file;
  std::vector<std::string> wall_layers;
  std::optional<Heights> heights;
  // Gives the points of a PCD or PLY file.
  std::function<absl::StatusOr<std::vector<Eigen::Vector3f>>(absl::string_view)> parse_cloud;
};

struct OccupancyLayer {
  static constexpr uint8_t kFree = 0;
  static constexpr uint8_t kOccupied = 100;

  // Its origin is zero, and each cell is free, occupied or unknown.
  OccupancyGrid grid;
  Pose2 map_from_grid;
  // As in LandmarkLayer.
  std::shared_ptr<const Projection> projection;
  std::vector<std::string> warnings;
};

// A map_server YAML with its image; a GeoTIFF; a floor plan as a PNG, PGM, BMP, JPEG or TIFF; lines
// in DXF or one of the vector formats of a road layer; or a PCD or PLY cloud.
absl::StatusOr<OccupancyLayer> ReadOccupancyLayer(std::span<const LayerFile> files,
                                                  const OccupancyOptions& options,
                                                  std::shared_ptr<const Projection> projection);

}  // namespace driftless

#include "core/import/cloud_map.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "core/geometry/status.h"
#include "core/import/grids.h"

namespace driftless {
namespace {

// Metres. Clouds are mostly thinned to about this, and finer cells would leave gaps in walls.
constexpr double kCloudCell = 0.1;
// The ground is found in tiles of this many cells a side.
constexpr int kGroundTileCells = 10;
// A tile's ground is the lower quartile of the lowest points of the tiles within this many of it.
// That follows a slope, and passes over both a table top and a reflection under the floor.
constexpr int kGroundTileReach = 3;
// Metres. A point this close to the ground is on it, and a cloud no thicker is flat.
constexpr float kGroundThickness = 0.15;
// In the file's unit. Beyond it, single precision is coarser than a centimetre.
constexpr float kFurthestCloudPoint = 1e5;

struct GroundTile {
  float lowest = INFINITY;
  float ground = 0;
  bool has_ground = false;
  bool has_wall = false;
};

class GroundTiles {
 public:
  explicit GroundTiles(const OccupancyGrid& grid)
      : cells_per_row_(grid.width),
        width_(grid.width / kGroundTileCells + 1),
        height_(grid.height / kGroundTileCells + 1),
        tiles_(static_cast<size_t>(width_) * height_) {}

  GroundTile& Of(size_t cell) {
    return tiles_[cell / cells_per_row_ / kGroundTileCells * width_ +
                  cell % cells_per_row_ / kGroundTileCells];
  }

  void FindGround() {
    for (int y = 0; y < height_; ++y) {
      for (int x = 0; x < width_; ++x) {
        if (GroundTile& tile = tiles_[y * width_ + x]; std::isfinite(tile.lowest))
          tile.ground = GroundAround(x, y);
      }
    }
  }

  // The feet of walls are on the ground too, so it takes open ground to tell.
  bool ShowsGround() const {
    const auto is_open = [](const GroundTile& tile) { return tile.has_ground && !tile.has_wall; };
    return 2 * std::ranges::count_if(tiles_, is_open) >
           std::ranges::count(tiles_, true, &GroundTile::has_wall);
  }

 private:
  float GroundAround(int x, int y) const {
    std::vector<float> lows;
    for (int j = std::max(0, y - kGroundTileReach); j <= y + kGroundTileReach && j < height_; ++j) {
      for (int i = std::max(0, x - kGroundTileReach); i <= x + kGroundTileReach && i < width_; ++i)
        if (const float low = tiles_[j * width_ + i].lowest; std::isfinite(low))
          lows.push_back(low);
    }
    const auto quartile = lows.begin() + std::ssize(lows) / 4;
    std::ranges::nth_element(lows, quartile);
    // On a slope the quartile is below the tile's own ground.
    const float own = tiles_[y * width_ + x].lowest;
    return std::abs(own - *quartile) < 2 * kGroundThickness ? own : *quartile;
  }

  const size_t cells_per_row_;
  const int width_;
  const int height_;
  std::vector<GroundTile> tiles_;
};

}  // namespace

absl::StatusOr<OccupancyLayer> MapOfCloud(std::vector<Eigen::Vector3f> points,
                                          const OccupancyOptions& options) {
  if (points.empty()) return absl::InvalidArgumentError("it has no points");
  Eigen::AlignedBox3f bounds;
  for (Eigen::Vector3f& point : points) {
    if (point.cwiseAbs().maxCoeff() > kFurthestCloudPoint) {
      return absl::InvalidArgumentError(absl::StrFormat(
          "the point (%g, %g, %g) is too far from the origin for a cloud's precision; subtract an "
          "offset from all points, and give it as --origin",
          point.x(), point.y(), point.z()));
    }
    bounds.extend(point *= options.scale.value_or(1));
  }
  const Eigen::AlignedBox2d box(bounds.min().head<2>().cast<double>(),
                                bounds.max().head<2>().cast<double>());
  DRIFTLESS_ASSIGN_OR_RETURN(OccupancyLayer layer, BlankLayer(box, kCloudCell));
  std::vector<uint8_t>& cells = layer.grid.cells;
  const auto cell_of = [&](const Eigen::Vector3f& point) {
    return CellAt(layer, point.head<2>().cast<double>());
  };

  GroundTiles tiles(layer.grid);
  for (const Eigen::Vector3f& point : points) {
    float& lowest = tiles.Of(cell_of(point)).lowest;
    lowest = std::min(lowest, point.z());
  }
  tiles.FindGround();
  const bool is_flat = bounds.sizes().z() < kGroundThickness;
  const OccupancyOptions::Heights heights = options.heights.value_or(OccupancyOptions::Heights{});
  for (const Eigen::Vector3f& point : points) {
    const size_t cell = cell_of(point);
    GroundTile& tile = tiles.Of(cell);
    const float height = point.z() - tile.ground;
    tile.has_ground |= std::abs(height) < kGroundThickness;
    if (!is_flat && (height < heights.least || height > heights.most)) continue;
    cells[cell] = OccupancyLayer::kOccupied;
    tile.has_wall = true;
  }

  const bool shows_ground = tiles.ShowsGround();
  for (size_t i = 0; i < cells.size(); ++i) {
    if (cells[i] == OccupancyGrid::kUnknown && (!shows_ground || tiles.Of(i).has_ground))
      cells[i] = OccupancyLayer::kFree;
  }
  if (!shows_ground) {
    layer.warnings.emplace_back("it shows no ground, so all between its walls is taken as free");
    KeepFloorOnly(layer.grid);
  }
  layer.map_from_grid = options.map_from_file.value_or(Pose2{}) * layer.map_from_grid;
  return layer;
}

}  // namespace driftless

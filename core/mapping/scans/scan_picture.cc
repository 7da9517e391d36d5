#include "core/mapping/scans/scan_picture.h"

#include <algorithm>

namespace driftless {
namespace {

// A grid that holds the surfels and viewpoints of these submaps, with every cell unknown.
OccupancyGrid BlankGrid(const ScanAtlas& atlas, const std::vector<SubmapId>& ids, int max_side) {
  Eigen::Vector2d least = Eigen::Vector2d::Constant(INFINITY);
  Eigen::Vector2d most = -least;
  const auto include = [&](const Eigen::Vector2d& position) {
    least = least.cwiseMin(position);
    most = most.cwiseMax(position);
  };
  double cell = INFINITY;
  for (const SubmapId id : ids) {
    const Pose2 pose = atlas.Pose(id);
    const Eigen::Matrix2d rotation = pose.rotation();
    const std::shared_ptr<const Submap> submap = atlas.Whole(id);
    for (size_t i = 0; submap && i < submap->surfels.size(); ++i) {
      const Points& points = submap->surfels.points;
      include(rotation * Eigen::Vector2d(points.x[i], points.y[i]) + pose.position());
    }
    for (const Viewpoint& viewpoint : atlas.outline(id).viewpoints) {
      include(pose * viewpoint.submap_from_anchor.position());
    }
    cell = std::min<double>(cell, atlas.outline(id).cell);
  }
  OccupancyGrid grid{.origin = least,
                     .cell_size = std::max(cell, (most - least).maxCoeff() / (max_side - 0.5))};
  grid.width = static_cast<int>((most.x() - least.x()) / grid.cell_size) + 1;
  grid.height = static_cast<int>((most.y() - least.y()) / grid.cell_size) + 1;
  grid.cells.assign(static_cast<size_t>(grid.width) * grid.height, OccupancyGrid::kUnknown);
  return grid;
}

}  // namespace

OccupancyGrid DrawSubmaps(const ScanAtlas& atlas, int64_t frame, int max_side) {
  std::vector<SubmapId> ids = atlas.Ids();
  std::erase_if(ids, [&](SubmapId id) { return atlas.Frame(id) != frame; });
  if (ids.empty() || max_side < 1) return {};
  OccupancyGrid grid = BlankGrid(atlas, ids, max_side);

  const float per_metre = 1 / grid.cell_size;
  const auto paint = [&](float x, float y, int percent) {
    const int column = FloorToInt(x * per_metre);
    const int row = FloorToInt(y * per_metre);
    if (column < 0 || row < 0 || column >= grid.width || row >= grid.height) return;
    uint8_t& cell = grid.cells[static_cast<size_t>(row) * grid.width + column];
    if (cell == OccupancyGrid::kUnknown || cell < percent) cell = percent;
  };
  // Floats are precise enough only about the grid's own corner.
  const Pose2 grid_from_frame{-grid.origin.x(), -grid.origin.y(), 0};
  Points placed;
  std::optional<AnchorId> last_traced;
  for (const SubmapId id : ids) {
    const std::shared_ptr<const Submap> whole = atlas.Whole(id);
    if (whole == nullptr) continue;
    const Submap& submap = *whole;
    const Pose2 grid_from_submap = grid_from_frame * atlas.Pose(id);
    // The first half of the viewpoints is usually the previous submap's second.
    auto fresh = std::ranges::find_if(submap.viewpoints, [&](const Viewpoint& viewpoint) {
      return atlas.outline(id).anchor(viewpoint) == last_traced;
    });
    if (fresh == submap.viewpoints.end()) fresh = submap.viewpoints.begin();
    for (; fresh != submap.viewpoints.end(); ++fresh) {
      fresh->view->Trace(grid_from_submap * fresh->submap_from_anchor, grid.cell_size, 0,
                         [&](float x, float y) { paint(x, y, 0); });
      last_traced = atlas.outline(id).anchor(*fresh);
    }
    placed.Resize(0);
    placed.Append(submap.surfels.points, grid_from_submap);
    for (size_t i = 0; i < placed.size(); ++i) {
      paint(placed.x[i], placed.y[i], std::lround(100 * submap.surfels.weight[i]));
    }
  }
  return grid;
}

}  // namespace driftless

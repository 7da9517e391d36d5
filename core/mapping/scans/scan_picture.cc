#include "core/mapping/scans/scan_picture.h"

#include <algorithm>
#include <set>
#include <tuple>

#include "core/scan/grid_painter.h"

namespace driftless {
namespace {

constexpr double kSameViewRadians = 0.1;

// A grid that holds the surfels and viewpoints of these submaps, with every cell unknown.
OccupancyGrid BlankGrid(const ScanAtlas& atlas, const std::vector<SubmapId>& ids, int max_side,
                        double cell_size) {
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
  if (cell_size > 0) {
    // Then every export of one map has its cells in the same places.
    least = ((least / cell_size).array().floor() - 1) * cell_size;
    most.array() += cell_size;
    cell = cell_size;
  }
  OccupancyGrid grid{.origin = least,
                     .cell_size = std::max(cell, (most - least).maxCoeff() / (max_side - 0.5))};
  grid.width = static_cast<int>((most.x() - least.x()) / grid.cell_size) + 1;
  grid.height = static_cast<int>((most.y() - least.y()) / grid.cell_size) + 1;
  grid.cells.assign(static_cast<size_t>(grid.width) * grid.height, OccupancyGrid::kUnknown);
  return grid;
}

}  // namespace

OccupancyGrid DrawSubmaps(const ScanAtlas& atlas, int64_t frame, int max_side, double cell_size,
                          std::optional<int> level) {
  std::vector<SubmapId> ids = atlas.Ids();
  std::erase_if(ids, [&](SubmapId id) { return atlas.Frame(id) != frame; });
  std::set<int> levels;
  for (const SubmapId id : ids) levels.insert(atlas.Level(id));
  if (!level) level = levels.empty() || levels.contains(0) ? 0 : *levels.begin();
  std::erase_if(ids, [&](SubmapId id) { return atlas.Level(id) != level; });
  if (ids.empty() || max_side < 1) return {};
  OccupancyGrid grid = BlankGrid(atlas, ids, max_side, cell_size);

  GridPainter painter(&grid);
  // Submaps overlap, so most views come twice. One is known by its pose, to within a cell.
  std::set<std::tuple<int64_t, int64_t, int64_t>> painted;
  for (const SubmapId id : ids) {
    const std::shared_ptr<const Submap> submap = atlas.Whole(id);
    if (submap == nullptr) continue;
    const Pose2 map_from_submap = atlas.Pose(id);
    for (const Viewpoint& viewpoint : submap->viewpoints) {
      const Pose2 pose = map_from_submap * viewpoint.submap_from_anchor;
      if (painted
              .emplace(std::lround(pose.x / submap->cell), std::lround(pose.y / submap->cell),
                       std::lround(pose.yaw / kSameViewRadians))
              .second)
        painter.PaintFree(*viewpoint.view, pose);
    }
    cell_size > 0 ? painter.PaintWalls(*submap, map_from_submap)
                  : painter.PaintSurfels(submap->surfels, map_from_submap);
  }
  return grid;
}

}  // namespace driftless

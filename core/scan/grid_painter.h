// Draws views and surfels into an occupancy grid. Whatever falls outside it is left out.
#pragma once

#include "core/scan/occupancy.h"
#include "core/scan/submap.h"

namespace driftless {

// The order of the calls does not matter: a cell keeps the highest value that it is given.
class GridPainter {
 public:
  explicit GridPainter(OccupancyGrid* grid) : grid_(*grid) {}

  // Frees the cells whose centres the view saw to be empty.
  void PaintFree(const View& view, const Pose2& map_from_body);
  // Gives each surfel's cell its weight.
  void PaintSurfels(const Surfels& surfels, const Pose2& map_from_submap);
  // Occupies the cells of the firm surfels and those between neighbours, so that not even a
  // diagonal step leads through a wall.
  void PaintWalls(const Submap& submap, const Pose2& map_from_submap);

 private:
  // In cells from the grid's corner.
  Eigen::Vector2d InCells(const Eigen::Vector2d& in_map) const {
    return (in_map - grid_.origin) / grid_.cell_size;
  }
  void Paint(const Eigen::Vector2i& cell, uint8_t percent);
  void FreeTriangle(std::array<Eigen::Vector2d, 3> corners);
  void OccupyLine(const Eigen::Vector2d& from, const Eigen::Vector2d& to);

  OccupancyGrid& grid_;
};

}  // namespace driftless

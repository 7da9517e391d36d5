#include "core/revision/floor.h"

#include <algorithm>

#include "core/scan/points.h"

namespace driftless {
namespace {

// Mappers leave unknown pixels between their beams, and a fringe of them along walls.
constexpr int kMaxUnknownPixels = 12;

}  // namespace

Floor::Floor(const OccupancyGrid& grid)
    : grid_(grid), pixel_(grid.cell_size), clearances_(grid.cells.size(), UINT8_MAX) {
  const auto known = [&](int column, int row) {
    return Contains(column, row) ? Clearance(column, row) : 0;
  };
  // The two sweeps of a chamfer transform.
  for (const int step : {1, -1}) {
    for (int row = step > 0 ? 0 : grid.height - 1; Contains(0, row); row += step) {
      for (int column = step > 0 ? 0 : grid.width - 1; Contains(column, row); column += step) {
        uint8_t& clearance = clearances_[Index(column, row)];
        clearance =
            IsFree(column, row)
                ? std::min({int{clearance}, 1 + known(column - step, row),
                            1 + known(column - 1, row - step), 1 + known(column, row - step),
                            1 + known(column + 1, row - step)})
                : 0;
      }
    }
  }
}

Floor::Ray Floor::Cast(const Eigen::Vector2f& from, const Eigen::Vector2f& direction,
                       float range) const {
  const Eigen::Vector2f start = from / pixel_;
  const float reach = range / pixel_;
  Ray ray{range};
  int unknown = 0;
  for (float travel = 0; travel < reach && unknown <= kMaxUnknownPixels;) {
    const int column = FloorToInt(start.x() + travel * direction.x());
    const int row = FloorToInt(start.y() + travel * direction.y());
    const int clearance = Contains(column, row) ? Clearance(column, row) : 0;
    if (clearance == 0) {
      ray.depth = std::min(ray.depth, travel * pixel_);
      if (IsOccupied(column, row)) {
        ray.hit = Centre(column, row);
        break;
      }
      ++unknown;
    }
    // Steps of under a pixel seldom slip through a wall whose pixels touch only at their corners.
    travel += std::max(0.7F, clearance - 1.0F);
  }
  return ray;
}

}  // namespace driftless

// Looks at a map as a planner would.
#pragma once

#include <cmath>
#include <vector>

#include "tests/end_to_end/harness/test_server.h"

namespace driftless::harness {

class GridProbe {
 public:
  static constexpr int kFree = 0;
  static constexpr int kWall = 100;
  static constexpr int kUnknown = 255;

  GridProbe(const TestServer& server, const std::string& map, double cell = 0.05)
      : grid_(Must(server.client().ReadOccupancy(map, /*max_side=*/0, cell))) {}

  const v1::OccupancyGrid& grid() const { return grid_; }
  int At(const Eigen::Vector2d& point) const { return ValueOf(CellOf(point)); }

  // Within `reach` along each axis.
  bool HasWallNear(const Eigen::Vector2d& point, double reach = 0.1) const {
    const Eigen::Vector2i least = CellOf(point.array() - reach);
    const Eigen::Vector2i most = CellOf(point.array() + reach);
    for (int x = least.x(); x <= most.x(); ++x) {
      for (int y = least.y(); y <= most.y(); ++y) {
        if (ValueOf({x, y}) == kWall) return true;
      }
    }
    return false;
  }

  // Whether a point can get to the grid's edge, by straight and diagonal steps that avoid only
  // walls.
  bool LeaksFrom(const Eigen::Vector2d& start) const {
    std::vector<bool> reached(grid_.cells().size());
    for (std::vector<Eigen::Vector2i> open = {CellOf(start)}; !open.empty();) {
      const Eigen::Vector2i cell = open.back();
      open.pop_back();
      if (!Holds(cell)) return true;
      if (ValueOf(cell) == kWall || reached[IndexOf(cell)]) continue;
      reached[IndexOf(cell)] = true;
      for (int k = 0; k < 9; ++k) open.emplace_back(cell.x() + k % 3 - 1, cell.y() + k / 3 - 1);
    }
    return false;
  }

 private:
  Eigen::Vector2i CellOf(const Eigen::Vector2d& point) const {
    const Eigen::Vector2d origin(grid_.origin().x(), grid_.origin().y());
    return ((point - origin) / grid_.cell_size()).array().floor().cast<int>();
  }
  bool Holds(const Eigen::Vector2i& cell) const {
    return cell.minCoeff() >= 0 && cell.x() < grid_.width() && cell.y() < grid_.height();
  }
  size_t IndexOf(const Eigen::Vector2i& cell) const {
    return static_cast<size_t>(cell.y()) * grid_.width() + cell.x();
  }
  int ValueOf(const Eigen::Vector2i& cell) const {
    return Holds(cell) ? static_cast<uint8_t>(grid_.cells()[IndexOf(cell)]) : kUnknown;
  }

  v1::OccupancyGrid grid_;
};

}  // namespace driftless::harness

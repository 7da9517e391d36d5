// An occupancy grid as a lidar would meet it. Positions are in metres from the grid's origin.
#pragma once

#include <optional>
#include <vector>

#include "core/scan/occupancy.h"

namespace driftless {

class Floor {
 public:
  // The grid must outlive this. Everything outside it is unknown.
  explicit Floor(const OccupancyGrid& grid);

  const OccupancyGrid& grid() const { return grid_; }
  float pixel() const { return pixel_; }

  bool IsFree(int column, int row) const { return At(column, row) < kOccupied; }
  bool IsOccupied(int column, int row) const {
    return At(column, row) >= kOccupied && At(column, row) != OccupancyGrid::kUnknown;
  }
  Eigen::Vector2f Centre(int column, int row) const {
    return pixel_ * Eigen::Vector2f(column + 0.5F, row + 0.5F);
  }
  // The pixels to the nearest that is not free, along the longer axis, up to 255. Inside the grid.
  int Clearance(int column, int row) const { return clearances_[Index(column, row)]; }

  struct Ray {
    // The metres that are free.
    float depth = 0;
    // The centre of the first occupied pixel. A ray crosses a little unknown space to reach one.
    std::optional<Eigen::Vector2f> hit;
  };
  Ray Cast(const Eigen::Vector2f& from, const Eigen::Vector2f& direction, float range) const;

 private:
  static constexpr uint8_t kOccupied = 50;

  bool Contains(int column, int row) const {
    return column >= 0 && row >= 0 && column < grid_.width && row < grid_.height;
  }
  size_t Index(int column, int row) const {
    return static_cast<size_t>(row) * grid_.width + column;
  }
  uint8_t At(int column, int row) const {
    return Contains(column, row) ? grid_.cells[Index(column, row)] : OccupancyGrid::kUnknown;
  }

  const OccupancyGrid& grid_;
  float pixel_;
  std::vector<uint8_t> clearances_;
};

}  // namespace driftless

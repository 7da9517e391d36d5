// A picture of the map's submaps, laid where the latest solution puts them.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <vector>

namespace driftless {

struct OccupancyGrid {
  static constexpr uint8_t kUnknown = 255;

  // The corner of cell (0, 0) with the least x and y, in the map's frame.
  Eigen::Vector2d origin = Eigen::Vector2d::Zero();
  double cell_size = 0;
  int width = 0;
  int height = 0;
  // Row by row in order of rising y: the percentage of beams that a cell reflects, or kUnknown.
  std::vector<uint8_t> cells;
};

}  // namespace driftless

// Finds the surfaces that an occupancy grid stands for.
#pragma once

#include <map>
#include <utility>
#include <vector>

#include "core/revision/floor.h"
#include "core/scan/points.h"

namespace driftless {

class WallFaces {
 public:
  // The faces are filed by squares of three cells.
  using Square = std::pair<int, int>;
  struct Patch {
    // Relative to the floor's origin, less than a `cell` apart, and facing the free space.
    Points surfels;
    // The mean of the metres over which noise has spread the surfaces.
    float smear = 0;
  };

  WallFaces(const Floor& floor, float cell);

  // Of all the patches.
  float MeanSmear() const;

  Square SquareOf(const Eigen::Vector2f& pixel_centre) const {
    return {FloorToInt(pixel_centre.x() / side_), FloorToInt(pixel_centre.y() / side_)};
  }
  const std::map<Square, Patch>& patches() const { return patches_; }

 private:
  float side_;
  std::map<Square, Patch> patches_;
};

}  // namespace driftless

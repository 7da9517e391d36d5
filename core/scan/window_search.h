// Correlative matching: tries every pose of a window on a coarse raster of the map, and so finds
// all the places where points might lie, for the matcher to refine and compare.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <span>
#include <vector>

#include "core/scan/points.h"
#include "core/scan/submap.h"

namespace driftless {

// Poses within `reach` of `centre` along the map's x and y, and within `turn` of its yaw.
struct Window {
  Pose2 centre;
  Eigen::Vector2d reach = Eigen::Vector2d::Zero();
  double turn = 0;
};

struct Peak {
  Pose2 map_from_body;
  // 1 if every point is on a surface, 0 if all are in unknown space, and less in empty space.
  double score = 0;
};

class SearchRaster {
 public:
  // A window reaches at most this many raster cells each way; a wider one is cut down.
  static constexpr int kMaxReach = 31;

  // `viewpoints` mark the empty space. There may be none.
  SearchRaster(const Points& surfaces, std::span<const Viewpoint> viewpoints, float resolution);

  // Up to `count` distinct peaks, best first. The work is bounded by the size of the window.
  std::vector<Peak> Search(const Points& points, const Window& window, size_t count) const;

 private:
  // The place in `cells_` of a position, or -1 if it is outside the area that is drawn on.
  int CellAt(float x, float y) const;

  float resolution_;
  // The least corner of cell (0, 0).
  Eigen::Vector2f origin_;
  int width_ = 0;
  int height_ = 0;
  std::vector<uint8_t> cells_;
};

// How far apart two poses put a point at `lever` metres from the body.
inline double Separation(const Pose2& a, const Pose2& b, double lever) {
  const Eigen::Vector3d difference = Difference(a, b);
  return difference.head<2>().norm() + lever * std::abs(difference.z());
}

}  // namespace driftless

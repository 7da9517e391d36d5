// The space that one scan saw to be empty. Whatever lies inside it was not there at the time: that
// gives a map's cells their misses, exposes moving objects, and refutes a wrong match.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "core/geometry/pose2.h"
#include "core/scan/points.h"
#include "core/scan/scan_kernels.h"

namespace driftless {

struct View {
  // The sensor, in the body's frame.
  Eigen::Vector2d origin = Eigen::Vector2d::Zero();
  // By sector about the body's axes: the metres that are surely empty, or zero.
  std::array<float, kSectors> depths{};

  // `returns` are in the body's frame. The `open` directions, along its axes and as long as they
  // are to be believed, are those of beams that met nothing.
  static View Of(const Eigen::Vector2d& origin, const Points& returns, const Points& open);

  // For each point, the metres by which the beams passed beyond it; not positive if they did not.
  void Clearances(const Points& points, const Pose2& body_from_points,
                  std::vector<float>& clearances) const;

  // Shortens the depths to stop at `obstacles`, which are in the body's frame.
  void Block(const Points& obstacles);

  // Calls visit(x, y) at steps of `step` metres along every sector, stopping `margin` short.
  template <typename Visit>
  void Trace(const Pose2& frame_from_body, float step, float margin, Visit visit) const {
    const Eigen::Vector2f start = (frame_from_body * origin).cast<float>();
    const Eigen::Matrix2f rotation = frame_from_body.rotation().cast<float>();
    for (int sector = 0; sector < kSectors; ++sector) {
      const Eigen::Vector2f stride = rotation * Direction(sector) * step;
      const int count = static_cast<int>((depths[sector] - margin) / step);
      for (int k = 0; k < count; ++k) visit(start.x() + k * stride.x(), start.y() + k * stride.y());
    }
  }

  // The unit vector along the middle of a sector.
  static Eigen::Vector2f Direction(int sector);

  void Fields(auto& archive) { archive(origin, depths); }
};

// A point counts as seen through when beams passed this many cells beyond it.
inline constexpr float kSeenThroughCells = 2;

}  // namespace driftless

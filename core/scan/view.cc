#include "core/scan/view.h"

#include <limits>

namespace driftless {

View View::Of(const Eigen::Vector2d& origin, const Points& returns, const Points& open) {
  constexpr float kNothing = std::numeric_limits<float>::infinity();
  std::array<float, kSectors> nearest{};
  nearest.fill(kNothing);
  const auto note = [&](float x, float y) {
    float& square = nearest[SectorOf(x, y)];
    square = std::min(square, x * x + y * y);
  };
  const Eigen::Vector2f sensor = origin.cast<float>();
  for (size_t i = 0; i < returns.size(); ++i) {
    note(returns.x[i] - sensor.x(), returns.y[i] - sensor.y());
  }
  for (size_t i = 0; i < open.size(); ++i) note(open.x[i], open.y[i]);

  // A sector is no deeper than its neighbours, so that a wall seen at a grazing angle and the edge
  // of a shadow stay outside.
  View view{.origin = origin};
  for (int sector = 0; sector < kSectors; ++sector) {
    const float before = nearest[(sector + kSectors - 1) % kSectors];
    const float after = nearest[(sector + 1) % kSectors];
    const bool covered = nearest[sector] < kNothing || (before < kNothing && after < kNothing);
    if (covered) view.depths[sector] = std::sqrt(std::min({before, nearest[sector], after}));
  }
  return view;
}

void View::Clearances(const Points& points, const Pose2& body_from_points,
                      std::vector<float>& clearances) const {
  clearances.resize(points.size());
  driftless::Clearances(depths, Pose2{-origin.x(), -origin.y(), 0} * body_from_points, points.x,
                        points.y, clearances.data());
}

void View::Block(const Points& obstacles) {
  for (size_t i = 0; i < obstacles.size(); ++i) {
    const float x = obstacles.x[i] - origin.x();
    const float y = obstacles.y[i] - origin.y();
    for (const int offset : {kSectors - 1, 0, 1}) {
      float& depth = depths[(SectorOf(x, y) + offset) % kSectors];
      depth = std::min(depth, std::hypot(x, y));
    }
  }
}

Eigen::Vector2f View::Direction(int sector) {
  const float bearing = (sector + 0.5F) * 4 / kSectors;
  const float x = bearing < 2 ? 1 - bearing : bearing - 3;
  return Eigen::Vector2f(x, std::copysign(1 - std::abs(x), 2 - bearing)).normalized();
}

}  // namespace driftless

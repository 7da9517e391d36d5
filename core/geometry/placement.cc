#include "core/geometry/placement.h"

#include <array>

#include "core/geometry/rigid_fit.h"

namespace driftless {
namespace {

// What a path's shape may be off by, as a share of its extent.
constexpr double kShapeError = 0.03;
// Positions give a heading once they span this many of their sigmas.
constexpr double kHeadingSpan = 4;

}  // namespace

Placement FindPlacement(std::span<const Correspondence> run) {
  const Correspondence& last = run.back();
  const auto extent = [&](const Correspondence& c) {
    return (c.from.position() - last.from.position()).norm();
  };
  Placement best{last.to * last.from.inverse(), last.has_yaw};
  const auto consider = [&](Placement placement) {
    for (int i = 0; i < static_cast<int>(run.size()); ++i) {
      const double error =
          (placement.to_from_from * run[i].from.position() - run[i].to.position()).norm();
      if (error <= 3 * std::hypot(run[i].sigma, last.sigma) + kShapeError * extent(run[i])) {
        placement.inliers.push_back(i);
      }
    }
    const bool explains_last =
        !placement.inliers.empty() && placement.inliers.back() + 1U == run.size();
    if (explains_last && std::pair(placement.inliers.size(), placement.has_heading) >
                             std::pair(best.inliers.size(), best.has_heading)) {
      best = std::move(placement);
    }
  };
  consider(best);
  for (const Correspondence& other : run) {
    if (extent(other) <= kHeadingSpan * std::max(other.sigma, last.sigma)) continue;
    consider({FitRigid(std::array{other.from.position(), last.from.position()},
                       std::array{other.to.position(), last.to.position()}),
              true});
  }
  return best;
}

}  // namespace driftless

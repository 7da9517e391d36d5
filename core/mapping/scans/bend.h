// A map from a file is seldom true to scale everywhere: a corridor may be a few percent long, or
// have a kink. Poses must follow it all the same, since goals are drawn on it. So to a vehicle in
// it, its bends are further drift, whose rate is learnt from how much the matches surprise.
#pragma once

#include <Eigen/Core>
#include <algorithm>

namespace driftless {

class Bend {
 public:
  // What so many metres of path add to a step's covariance.
  Eigen::Matrix3d Over(double distance) const {
    return (distance * rate_ * Eigen::Vector3d(1, 1, 1 / (kLever * kLever))).asDiagonal();
  }

  // From the squared Mahalanobis distance of a match. It rises quickly and falls slowly.
  void Learn(double surprise) {
    rate_ = std::clamp(rate_ * std::clamp(surprise / 3, 0.85, 10.0), kLeastRate, kMostRate);
  }

  void Fields(auto& archive) { archive(rate_); }

 private:
  // In square metres per metre: from half a centimetre to 15 cm over the first metre.
  static constexpr double kLeastRate = 0.005 * 0.005;
  static constexpr double kMostRate = 0.15 * 0.15;
  // The heading bends by as much as a point this many metres away.
  static constexpr double kLever = 5;

  double rate_ = 0.05 * 0.05;
};

}  // namespace driftless

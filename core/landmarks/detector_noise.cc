#include "core/landmarks/detector_noise.h"

#include <algorithm>
#include <cmath>

namespace driftless {

void DetectorNoise::Learn(const Eigen::Vector2d& difference,
                          const Eigen::Vector2d& last_difference) {
  constexpr int kWindow = 2000;
  // About two standard errors of the mean, times the root of the number of samples.
  constexpr double kMargin = 6;
  // One sample counts as at most this many times the variance in use.
  constexpr double kLargestProduct = 16;
  samples_ = std::min(samples_ + 1, kWindow);
  const Eigen::Vector2d largest = kLargestProduct * scale_.cwiseAbs2();
  const Eigen::Vector2d sample =
      -difference.cwiseProduct(last_difference).cwiseMin(largest).cwiseMax(-largest);
  // Early samples are cut short by a gate that was too tight, and so are forgotten sooner.
  variance_ += (sample - variance_) * std::min(1.0, 2.0 / samples_);
  scale_ = (variance_ / (1 + kMargin / std::sqrt(samples_))).cwiseMax(1).cwiseSqrt();
}

UncertainPoint DetectorNoise::Restate(const UncertainPoint& detection) const {
  if (scale_.maxCoeff() == 1) return detection;
  const Eigen::Matrix2d axes = Rotation(std::atan2(detection.mean.y(), detection.mean.x()));
  const Eigen::Matrix2d stretch = axes * scale_.asDiagonal() * axes.transpose();
  return {detection.mean, stretch * detection.covariance * stretch};
}

}  // namespace driftless

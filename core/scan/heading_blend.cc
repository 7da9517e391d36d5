#include "core/scan/heading_blend.h"

namespace driftless {

double HeadingBlend::Correction(const Motion& by_scans, const Motion& by_wheels, double cell) {
  // The weight changes slowly, so that the jitter of the odometry's stamps cancels.
  constexpr double kBlendMemoryCells = 5;
  const double kept = std::exp(-by_wheels.distance / (kBlendMemoryCells * cell));
  scan_variance_ = kept * scan_variance_ + by_scans.covariance(2, 2);
  wheel_variance_ = kept * wheel_variance_ + by_wheels.covariance(2, 2);
  // Wheels fail more often than their model says, so they count only where they are the better.
  if (scan_variance_ <= wheel_variance_) return 0;
  return (1 - wheel_variance_ / scan_variance_) *
         WrapAngle(by_wheels.start_from_end.yaw - by_scans.start_from_end.yaw);
}

}  // namespace driftless

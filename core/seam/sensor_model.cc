#include "core/seam/sensor_model.h"

#include <algorithm>

namespace driftless {

Eigen::Matrix3d SensorModel::ExtraDrift(const Motion& motion, double seconds) const {
  Eigen::Matrix3d extra = (drift_scale * drift_scale - 1) * motion.covariance;
  const Eigen::Vector2d error = slip * motion.start_from_end.position();
  // Stamps that are closer together than this say little of the speed.
  constexpr double kShortest = 0.01;
  // Slip keeps its sign for a while, so the errors of short motions add up.
  const double repeats = seconds < kShortest ? 1 : std::max(2 * kSlipSeconds / seconds, 1.0);
  extra.topLeftCorner<2, 2>() += repeats * error * error.transpose();
  return extra;
}

}  // namespace driftless

#include "core/mapping/fixes/fix_verdict.h"

#include <algorithm>

namespace driftless {
namespace {

// Sigmas of a skid, or of visual odometry that is blind for a moment.
constexpr double kSkidTurn = 0.5;
constexpr double kSkidShare = 0.5;
// See SensorModel::slip.
constexpr double kLeastSlip = 0.1;

}  // namespace

SensorMode SensorMode::Nearest(const SensorModel& model) {
  const auto level = [](double scale, double base, int levels) {
    return std::clamp<int>(std::lround(std::log(scale) / std::log(base)), 0, levels - 1);
  };
  return {level(model.receiver.offset_scale, 2, kFixLevels),
          level(model.receiver.white_scale, 2, kFixLevels),
          level(model.drift_scale, 3, kDriftLevels),
          model.slip > 0 ? level(3 * model.slip / kLeastSlip, 3, kSlipLevels) : 0,
          SensorFault::kNone,
          !model.receiver.calibration.isZero()};
}

SensorModel SensorMode::Model(const Eigen::Vector3d& calibration) const {
  return {{offset_scale(), white_scale(), calibration},
          drift_scale(),
          slip_level > 0 ? kLeastSlip * PowerOfThree(slip_level - 1) : 0};
}

Eigen::Matrix3d FixVerdict::Slack(const TimedMotion& timed, bool is_first, bool is_last) const {
  const auto& [motion, seconds] = timed;
  Eigen::Matrix3d slack = mode.Model().ExtraDrift(motion, seconds);
  const auto add = [&](double metres, double radians) {
    slack.diagonal() += Eigen::Vector3d(metres, metres, radians).cwiseAbs2();
  };
  if (mode.fault == SensorFault::kWheelspin) add(motion.distance, motion.turn);
  if (is_first && skidded) add(kSkidShare * motion.distance, kSkidTurn);
  if (is_last) add(jump, turn);
  return slack;
}

Fix FixVerdict::Restate(const Fix& fix, double age, const Eigen::Vector3d& calibration) const {
  Fix restated = driftless::Restate(fix, mode.Model(calibration).receiver);
  restated.has_yaw &= uses_yaw;
  restated.carrier_from_antenna.covariance.diagonal().head<2>().array() += std::pow(speed * age, 2);
  return restated;
}

}  // namespace driftless

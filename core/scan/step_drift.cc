#include "core/scan/step_drift.h"

#include <Eigen/LU>

namespace driftless {
namespace {

// The map's error grows by one match's covariance over this many cells of travel, and over this
// many radians of turn. Fitted to the errors at loop closures, in simulation and on real logs.
constexpr double kRenewalCells = 10;
constexpr double kRenewalTurn = 1;
// Motion within this many cells and radians of where it was last counted is a standstill.
constexpr double kStandstillCells = 0.4;
constexpr double kStandstillTurn = 0.02;

}  // namespace

Motion StepDrift::Account(const Pose2& map_from_last, const Location& location, double cell,
                          bool unaided) {
  Motion motion{.start_from_end = map_from_last.inverse() * location.match.map_from_body};
  const Eigen::Matrix3d axes = ComposeJacobianRight(map_from_last);
  const Eigen::Matrix3d information = axes.transpose() * location.match.information * axes;
  const Eigen::Matrix3d prior = (axes.transpose() * location.prior * axes).inverse();
  const Eigen::Matrix3d posterior = (information + prior).inverse();
  // How an error in the guess carries into the result.
  const Eigen::Matrix3d carried = posterior * prior;
  measured_ = carried.trace() < 0.7;

  uncounted_ = uncounted_ * motion.start_from_end;
  const double distance = uncounted_.position().norm();
  const bool moved =
      distance > kStandstillCells * cell || std::abs(uncounted_.yaw) > kStandstillTurn;
  if (moved || !measured_) {
    motion.covariance = carried * location.guess.covariance * carried.transpose();
    // Later scans take back most of a persistent error in any direction that they hold at all.
    motion.sensitivity = carried * carried * location.guess.sensitivity;
  }
  if (!moved) return motion;

  motion.distance = distance;
  motion.turn = std::abs(uncounted_.yaw);
  const double renewal = distance / (kRenewalCells * cell) + motion.turn / kRenewalTurn;
  motion.covariance += renewal * posterior * information * posterior;
  if (unaided) {
    motion.sensitivity.leftCols<2>() =
        Motion::FromStep(uncounted_, LidarDrift()).sensitivity.leftCols<2>();
    static_assert(kScale < 2 && kYawPerMetre < 2);
  }
  uncounted_ = {};
  return motion;
}

}  // namespace driftless

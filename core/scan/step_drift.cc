#include "core/scan/step_drift.h"

#include <Eigen/LU>
#include <algorithm>

namespace driftless {
namespace {

// Over this many cells of travel, or this many radians of turn, the map's error grows by a multiple
// of one match's covariance.
constexpr double kRenewalCells = 10;
constexpr double kRenewalTurn = 1;
// The multiple is small under white noise, which the map averages away (fitted in simulation), and
// grows with the misfit that persists (fitted to the errors at loop closures in real logs).
constexpr double kWhiteDrift = 0.075;
constexpr double kPersistentDrift = 4.5;
// Corners and the map's own noise leave this much, even with a perfect lidar.
constexpr double kHarmlessPersistence = 0.1;
constexpr int kPersistenceSamples = 100;
// The map inherits the error of the first matches, made when it held a scan or two. This share of
// the first one's covariance stands for that (fitted in simulation).
constexpr double kFirstMatches = 0.3;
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
  samples_ = std::min(samples_ + 1, kPersistenceSamples);
  persistence_ += (SharedMisfit(location.match.misfit, last_misfit_) - persistence_) / samples_;
  last_misfit_ = location.match.misfit;
  const double multiple =
      kWhiteDrift + kPersistentDrift * std::max(0.0, persistence_ - kHarmlessPersistence);
  motion.covariance += (multiple * renewal + (samples_ == 1 ? kFirstMatches : 0)) * posterior *
                       information * posterior;
  if (unaided) {
    motion.sensitivity.leftCols<2>() =
        Motion::FromStep(uncounted_, LidarDrift()).sensitivity.leftCols<2>();
    static_assert(kScale < 2 && kYawPerMetre < 2);
  }
  uncounted_ = {};
  return motion;
}

}  // namespace driftless

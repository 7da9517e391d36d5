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
constexpr double kWhiteDrift = 0.06;
constexpr double kPersistentDrift = 4.5;
// Corners and the map's own noise leave this much, even with a perfect lidar.
constexpr double kHarmlessPersistence = 0.1;
constexpr int kPersistenceSamples = 100;
// The map inherits the error of the first matches, made when it held a scan or two. This share of
// the first one's covariance stands for that (fitted in simulation).
constexpr double kFirstMatches = 0.3;
// Sigmas of the errors that persist (fitted on simulated roads between houses, trees and guard
// rails). A post is seen from one side as it nears and from the other as it falls behind, which
// stretches or shrinks the way by this share where posts alone hold it. And each metre bends the
// path by this share of a match's sigma in yaw.
constexpr double kRoundStretch = 0.0035;
constexpr double kBendPerMetre = 0.018;
// Motion within this many cells and radians of where it was last counted is a standstill.
constexpr double kStandstillCells = 0.4;
constexpr double kStandstillTurn = 0.02;

}  // namespace

bool IsMeasured(const Location& location) {
  // The share of the guess's error that carries into the result, summed over the directions.
  constexpr double kMostCarried = 0.7;
  return (Eigen::Matrix3d::Identity() + location.prior * location.match.information)
             .inverse()
             .trace() < kMostCarried;
}

Motion StepDrift::Account(const Pose2& map_from_last, const Location& location, double cell,
                          bool unaided) {
  Motion motion{.start_from_end = map_from_last.inverse() * location.match.map_from_body};
  const Eigen::Matrix3d axes = ComposeJacobianRight(map_from_last);
  const Eigen::Matrix3d information = axes.transpose() * location.match.information * axes;
  const Eigen::Matrix3d prior = (axes.transpose() * location.prior * axes).inverse();
  const Eigen::Matrix3d posterior = (information + prior).inverse();
  // How an error in the guess carries into the result.
  const Eigen::Matrix3d carried = posterior * prior;
  measured_ = IsMeasured(location);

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
  } else {
    // While scans hold the heading, these two of the odometry's errors have next to no effect, so
    // their variables can stand for the matcher's.
    const Eigen::Matrix3d by_scans = Eigen::Matrix3d::Identity() - carried;
    const double stretch = kRoundStretch * location.match.round_share;
    const double yaw_sigma = std::sqrt(std::max(0.0, (posterior * information * posterior)(2, 2)));
    motion.sensitivity.col(kTurnScale) += by_scans.leftCols<2>() * stretch * uncounted_.position();
    motion.sensitivity(2, kMountYaw) += kBendPerMetre * yaw_sigma * uncounted_.x;
  }
  uncounted_ = {};
  return motion;
}

}  // namespace driftless

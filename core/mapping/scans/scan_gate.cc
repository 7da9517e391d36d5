#include "core/mapping/scans/scan_gate.h"

namespace driftless {
namespace {

constexpr double kWindowSigmas = 6;
// Sigmas that every gate has, in cells and radians.
constexpr double kGateFloorCells = 1;
constexpr double kGateFloorTurn = 0.01;
// The window's sigma grows by this share of the untied distance, and its yaw's by this per metre.
constexpr double kTailShare = 0.003;
constexpr double kTailTurn = 3e-5;
constexpr double kTightCells = 1.5;
// Most of the sigma is then the allowance for bends, which seldom come to so much.
constexpr double kTightCellsInImport = 5;

Eigen::Matrix3d Isotropic(double sigma, double sigma_yaw) {
  return Eigen::Vector3d(sigma, sigma, sigma_yaw).cwiseAbs2().asDiagonal();
}

}  // namespace

LoopGate::LoopGate(const SubmapCandidate& target, const UncertainPose& target_from_anchor,
                   double cell, double untied)
    : target_(target),
      expected_(target_from_anchor),
      cell_(cell),
      widened_(expected_.covariance + Isotropic(kGateFloorCells * cell + kTailShare * untied,
                                                kGateFloorTurn + kTailTurn * untied)) {}

bool LoopGate::IsTight(double lever) const {
  const double tight = (target_.imported() ? kTightCellsInImport : kTightCells) * cell_;
  const double sigma = MajorSigma(expected_.covariance.topLeftCorner<2, 2>());
  return sigma + lever * std::sqrt(std::abs(expected_.covariance(2, 2))) < tight &&
         slack() < 2 * kWindowSigmas * tight;
}

double LoopGate::slack() const {
  return kWindowSigmas * MajorSigma(widened_.topLeftCorner<2, 2>());
}

Window LoopGate::window() const {
  const UncertainPose placed =
      UncertainPose{target_.submap_from_anchor} * UncertainPose{expected_.mean, widened_};
  const Eigen::Vector3d reach = kWindowSigmas * placed.covariance.diagonal().cwiseAbs().cwiseSqrt();
  // A window wider than the submap is centred on the submap, since it will be cut down.
  const Eigen::Vector2d spare =
      (reach.head<2>().array() - kAnchorsPerSubmap * kAnchorCells * cell_).max(0);
  const Eigen::Vector2d shift = (target_.submap_from_anchor.position() - placed.mean.position())
                                    .cwiseMin(spare)
                                    .cwiseMax(-spare);
  return {{placed.mean.x + shift.x(), placed.mean.y + shift.y(), placed.mean.yaw},
          reach.head<2>(),
          reach.z()};
}

double LoopGate::Surprise(const UncertainPose& target_from_anchor) const {
  return SquaredMahalanobis(Difference(target_from_anchor.mean, expected_.mean),
                            Eigen::Matrix3d(expected_.covariance + target_from_anchor.covariance));
}

bool LoopGate::Admits(const UncertainPose& target_from_anchor) const {
  return SquaredMahalanobis(Difference(target_from_anchor.mean, expected_.mean),
                            Eigen::Matrix3d(widened_ + target_from_anchor.covariance)) <
         kWindowSigmas * kWindowSigmas;
}

}  // namespace driftless

#include "core/spatial/cloud_leveller.h"

#include <Eigen/LU>
#include <algorithm>
#include <array>

namespace driftless {
namespace {

// In radians: how far one wall leans, the least that all those in one place leave unknown, and how
// far the ground slopes.
constexpr double kWallSigma = 0.03;
constexpr double kPlumbSigma = 0.008;
constexpr double kSlopeSigma = 0.08;
// The walls are others after this many metres.
constexpr double kPlumbRenewal = 10;
// The ground map's tilt drifts by this many radians per root metre. An alignment that is less sure
// than that many radians has seen too little of it.
constexpr double kTiltWalk = 0.0007;
constexpr double kAlignedSigma = 0.01;
constexpr double kAlignedRiseSigma = 0.05;
// An alignment that moves the tilt by more is made again, with new pairs.
constexpr double kLargeTip = 0.05;
// The ground within so many metres is that which the vehicle stands on.
constexpr double kGroundAround = 10;
constexpr int kLeastGroundPatches = 4;

// The mean normal of the ground nearby. It is sought in cones that narrow about `up`.
std::optional<Eigen::Vector3d> GroundNormal(std::span<const Patch> patches, Eigen::Vector3d up) {
  for (const double cosine : {0.72, 0.95, 0.995}) {
    Eigen::Vector3d sum = Eigen::Vector3d::Zero();
    for (const Patch& patch : patches) {
      if (patch.normal.dot(up) > cosine && patch.centre.norm() < kGroundAround) sum += patch.normal;
    }
    if (sum.norm() < kLeastGroundPatches - 0.5) return std::nullopt;
    up = sum.normalized();
  }
  return up;
}

}  // namespace

const Stance& CloudLeveller::Level(std::vector<Patch> patches, const Stance& guess,
                                   const std::optional<Tilt>& gravity) {
  patches_ = std::move(patches);
  gravity_ = gravity;
  guess_ = guess;
  if (!started_ && !gravity) {
    if (const auto normal = GroundNormal(patches_, guess.tilt.up()))
      guess_.tilt = Tilt::OfUp(*normal, kSlopeSigma * kSlopeSigma);
  }
  aligned_ = ground_.Align(patches_, guess_, guess_, /*is_rough=*/true);
  if ((aligned_.tilt.up() - guess_.tilt.up()).norm() > kLargeTip)
    aligned_ = ground_.Align(patches_, guess_, aligned_, /*is_rough=*/true);
  levelled_ = aligned_;
  if (aligned_.tilt.variance > kAlignedSigma * kAlignedSigma) Plumb(/*worth=*/1, levelled_);
  return levelled_;
}

CloudLeveller::Settled CloudLeveller::Settle(const Pose2& step) {
  aligned_.step = step;
  Settled settled{ground_.Align(patches_, guess_, aligned_, /*is_rough=*/false)};
  Stance& stance = settled.stance;
  settled.has_rise = stance.rise_variance < kAlignedRiseSigma * kAlignedRiseSigma;
  const double distance = step.position().norm();
  const bool is_aligned = stance.tilt.variance <= kAlignedSigma * kAlignedSigma;
  if (is_aligned) stance.tilt.variance = kTiltWalk * kTiltWalk * distance;

  Stance plumbed = stance;
  settled.tip = Plumb(is_aligned ? std::min(1.0, distance / kPlumbRenewal) : 1, plumbed);
  if (!is_aligned) stance = plumbed;
  ground_.Advance(patches_, stance);
  if (is_aligned) ground_.Tip(settled.tip);
  stance = plumbed;
  variance_ = stance.tilt.variance;
  stance.tilt.variance = std::max(variance_, kPlumbSigma * kPlumbSigma / 4);
  started_ = true;
  settled.ground_normal = GroundNormal(patches_, Eigen::Vector3d::UnitZ());
  return settled;
}

Eigen::Vector2d CloudLeveller::Plumb(double worth, Stance& stance) const {
  const double variance = variance_ + stance.tilt.variance + 1e-12;
  const Eigen::Matrix3d level_from_body = stance.tilt.level_from_body();
  std::vector<Eigen::Vector3d> normals;
  normals.reserve(patches_.size());
  for (const Patch& patch : patches_)
    normals.push_back(stance.Place(patch, level_from_body).normal);

  // First what the walls alone would make of it.
  const double widest = std::clamp(2 * std::sqrt(variance), 2 * kWallSigma, 0.3);
  Eigen::Vector2d by_walls = Eigen::Vector2d::Zero();
  Eigen::Matrix2d hessian;
  Eigen::Vector2d gradient;
  for (const double scale : {widest, std::max(widest / 2, 2 * kWallSigma), 2 * kWallSigma}) {
    hessian.setZero();
    gradient.setZero();
    for (const Eigen::Vector3d& normal : normals) {
      const Eigen::Vector2d jacobian(normal.y(), -normal.x());
      const double damping = 1 + std::pow((normal.z() + jacobian.dot(by_walls)) / scale, 2);
      if (std::abs(normal.z()) > 3 * widest || std::abs(normal.z()) > 0.6) continue;
      const Eigen::Vector2d weighted = jacobian / std::pow(kWallSigma * damping, 2);
      hessian += weighted * jacobian.transpose();
      gradient += weighted * normal.z();
    }
    by_walls = -(hessian + Eigen::Matrix2d::Identity() / variance).inverse() * gradient;
  }
  const Eigen::Matrix2d shared =
      (Eigen::Matrix2d::Identity() + kPlumbSigma * kPlumbSigma * hessian).inverse();
  hessian = shared * hessian;
  gradient = shared * gradient;
  if (gravity_ && started_) {
    const Eigen::Vector3d up = level_from_body * gravity_->up();
    hessian.diagonal().array() += 1 / gravity_->variance;
    gradient += Eigen::Vector2d(-up.y(), up.x()) / gravity_->variance;
  }

  const Eigen::Matrix2d covariance =
      (worth * hessian + Eigen::Matrix2d::Identity() / variance).inverse();
  Eigen::Vector2d tip = -worth * covariance * gradient;
  stance.Tip(tip);
  stance.tilt.variance = covariance.diagonal().maxCoeff();
  return tip;
}

}  // namespace driftless

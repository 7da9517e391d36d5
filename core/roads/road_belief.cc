#include "core/roads/road_belief.h"

#include <Eigen/LU>

#include "core/algebra/dense_kernels.h"

namespace driftless {

RoadBelief::RoadBelief(const Eigen::Matrix<double, kSeedSize, 1>& mean,
                       const Eigen::Matrix<double, kSeedSize, kSeedSize>& covariance) {
  mean_.head<kSeedSize>() = mean;
  covariance_.topLeftCorner<kSeedSize, kSeedSize>() = covariance;
}

void RoadBelief::Move(const Motion& motion, const SystematicVector& persistence) {
  for (int i = 0; i < kSystematicCount; ++i) {
    Fade(kSystematic + i, persistence[i], 1 - persistence[i] * persistence[i]);
  }
  const Pose2 start = Pose2::FromVector(mean_.head<3>());
  const Pose2 step = motion.Corrected(mean_.segment<kSystematicCount>(kSystematic));
  const Eigen::Matrix3d right = ComposeJacobianRight(start);
  Eigen::Matrix<double, 3, kShift> jacobian;
  jacobian << ComposeJacobianLeft(start, step), right * motion.sensitivity;

  mean_.head<3>() = (start * step).vector();
  const Eigen::Matrix<double, 3, kSize> rows = jacobian.lazyProduct(covariance_.topRows<kShift>());
  covariance_.topRows<3>() = rows;
  covariance_.leftCols<3>() = rows.transpose();
  const Eigen::Matrix3d own = rows.leftCols<kShift>().lazyProduct(jacobian.transpose()) +
                              right * motion.covariance * right.transpose();
  covariance_.topLeftCorner<3, 3>() = (own + own.transpose()) / 2;
}

void RoadBelief::Loosen(const Eigen::Vector2d& slack) {
  covariance_.topLeftCorner<3, 3>() += SlackCovariance(slack);
}

Innovation RoadBelief::Compare(const RoadMatch& match) const {
  // The same as Apply's, without the cost of fading a copy.
  Vector gradient = Gradient(match);
  double fresh = match.sigma * match.sigma + match.offset_sigma * match.offset_sigma;
  gradient[kOffset] *= match.persistence;
  if (cell_ != RoadCellOf(match.centre)) {
    gradient.segment<2>(kCellError).setZero();
    fresh += kCellErrorSigma * kCellErrorSigma;
  }
  return {Residual(gradient, match), gradient.dot(CovarianceWith(gradient)) + fresh};
}

void RoadBelief::Apply(const RoadMatch& match) {
  Fade(kOffset, match.persistence, match.offset_sigma * match.offset_sigma);
  if (const RoadCell cell = RoadCellOf(match.centre); cell_ != cell) {
    cell_ = cell;
    for (const int i : {kCellError, kCellError + 1}) Fade(i, 0, kCellErrorSigma * kCellErrorSigma);
  }
  const Vector gradient = Gradient(match);
  const Vector cross = CovarianceWith(gradient);
  const double variance = gradient.dot(cross) + match.sigma * match.sigma;
  mean_ -= cross * (Residual(gradient, match) / variance);
  const Vector root = cross / std::sqrt(variance);
  SubtractProduct(root.data(), root.data(), kSize, 1, kSize, covariance_.data());
}

double RoadBelief::Apply(const UncertainPose& measured) {
  const Eigen::Vector3d innovation = Difference(measured.mean, pose().mean);
  const Eigen::Matrix3d precision = (pose().covariance + measured.covariance).inverse();
  const Eigen::Matrix<double, kSize, 3> gain = covariance_.leftCols<3>().lazyProduct(precision);
  const Eigen::Matrix<double, 3, kSize> across = covariance_.topRows<3>();
  mean_ += gain * innovation;
  SubtractProduct(gain.data(), across.data(), kSize, 3, kSize, covariance_.data());
  covariance_ = ((covariance_ + covariance_.transpose()) / 2).eval();
  return innovation.dot(precision * innovation);
}

RoadBelief::Vector RoadBelief::Gradient(const RoadMatch& match) {
  Vector gradient = Vector::Zero();
  gradient.head<2>() = match.left;
  gradient.segment<2>(kShift) = gradient.segment<2>(kCellError) = -match.left;
  gradient[kSide] = -match.lane;
  gradient[kOffset] = -1;
  return gradient;
}

RoadBelief::Vector RoadBelief::CovarianceWith(const Vector& gradient) const {
  Vector negated = Vector::Zero();
  SubtractProduct(covariance_.data(), gradient.data(), kSize, kSize, 1, negated.data());
  return -negated;
}

double RoadBelief::Residual(const Vector& gradient, const RoadMatch& match) const {
  return gradient.dot(mean_) - match.left.dot(match.centre);
}

void RoadBelief::Fade(int index, double persistence, double variance) {
  mean_[index] *= persistence;
  covariance_.row(index) *= persistence;
  covariance_.col(index) *= persistence;
  covariance_(index, index) += variance;
}

}  // namespace driftless

#include "core/geometry/uncertain.h"

#include <Eigen/Cholesky>
#include <Eigen/LU>

namespace driftless {
namespace {

// A sigma of 0.1 mm or 10 microradians: under any sensor's, and enough to keep the normal
// equations within what doubles can solve.
constexpr double kLeastVariance = 1e-8;
constexpr double kLeastYawVariance = 1e-10;

template <typename Matrix>
Matrix InverseCholesky(Matrix covariance) {
  // The relative part outweighs rounding in a covariance whose axes differ enormously.
  covariance.diagonal() *= 1 + 1e-12;
  covariance.diagonal().template head<2>().array() += kLeastVariance;
  return covariance.llt().matrixL().solve(Matrix::Identity());
}

}  // namespace

Eigen::Matrix3d ComposeJacobianLeft(const Pose2& a, const Pose2& b) {
  Eigen::Matrix3d jacobian = Eigen::Matrix3d::Identity();
  jacobian.topRightCorner<2, 1>() = Perpendicular(a.rotation() * b.position());
  return jacobian;
}

Eigen::Matrix3d ComposeJacobianRight(const Pose2& a) {
  Eigen::Matrix3d jacobian = Eigen::Matrix3d::Identity();
  jacobian.topLeftCorner<2, 2>() = a.rotation();
  return jacobian;
}

Eigen::Matrix<double, 3, 6> BetweenJacobian(const Pose2& a, const Pose2& b) {
  const Eigen::Matrix3d unturn = ComposeJacobianRight(a).transpose();
  Eigen::Matrix<double, 3, 6> jacobian;
  jacobian << -unturn, unturn;
  jacobian.block<2, 1>(0, 2) =
      -Perpendicular(unturn.topLeftCorner<2, 2>() * (b.position() - a.position()));
  return jacobian;
}

UncertainPose operator*(const UncertainPose& a, const UncertainPose& b) {
  const Eigen::Matrix3d left = ComposeJacobianLeft(a.mean, b.mean);
  const Eigen::Matrix3d right = ComposeJacobianRight(a.mean);
  return {a.mean * b.mean,
          left * a.covariance * left.transpose() + right * b.covariance * right.transpose()};
}

UncertainPoint operator*(const UncertainPose& pose, const UncertainPoint& point) {
  const Eigen::Matrix2d rotation = pose.mean.rotation();
  const Eigen::Vector2d turned = rotation * point.mean;
  Eigen::Matrix<double, 2, 3> jacobian;
  jacobian << Eigen::Matrix2d::Identity(), Perpendicular(turned);
  return {turned + pose.mean.position(), jacobian * pose.covariance * jacobian.transpose() +
                                             rotation * point.covariance * rotation.transpose()};
}

UncertainPose Inverse(const UncertainPose& pose) {
  const Eigen::Matrix3d jacobian = BetweenJacobian(pose.mean, Pose2{}).leftCols<3>();
  return {pose.mean.inverse(), jacobian * pose.covariance * jacobian.transpose()};
}

UncertainPoint FromPolar(double range, double bearing, double sigma_range, double sigma_bearing) {
  const Eigen::Matrix2d rotation = Rotation(bearing);
  // The second term keeps the ellipse open at zero range.
  const double across = sigma_bearing * std::hypot(range, sigma_range);
  const Eigen::Vector2d variances(sigma_range * sigma_range, across * across);
  return {range * rotation.col(0), rotation * variances.asDiagonal() * rotation.transpose()};
}

double SquaredMahalanobis(const Eigen::Vector2d& error, const Eigen::Matrix2d& covariance) {
  return error.dot(covariance.inverse() * error);
}

double SquaredMahalanobis(const Eigen::Vector3d& error, const Eigen::Matrix3d& covariance) {
  return error.dot(covariance.inverse() * error);
}

Eigen::Matrix2d Whitener(const Eigen::Matrix2d& covariance) { return InverseCholesky(covariance); }

Eigen::Matrix3d Whitener(const Eigen::Matrix3d& covariance) {
  Eigen::Matrix3d floored = covariance;
  floored(2, 2) += kLeastYawVariance;
  return InverseCholesky(floored);
}

double MajorSigma(const Eigen::Matrix2d& covariance) {
  const double half_gap = (covariance(0, 0) - covariance(1, 1)) / 2;
  return std::sqrt(std::max(0.0, covariance.trace() / 2 + std::hypot(half_gap, covariance(0, 1))));
}

}  // namespace driftless

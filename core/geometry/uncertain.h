// Poses and points with Gaussian errors, propagated to first order. A covariance lies along the
// axes of the frame that holds the value, and yaw errors turn about the pose's own position.
#pragma once

#include <Eigen/Core>

#include "core/geometry/pose2.h"

namespace driftless {

struct UncertainPose {
  Pose2 mean;
  Eigen::Matrix3d covariance = Eigen::Matrix3d::Zero();

  void Fields(auto& archive) { archive(mean, covariance); }
};

struct UncertainPoint {
  Eigen::Vector2d mean = Eigen::Vector2d::Zero();
  Eigen::Matrix2d covariance = Eigen::Matrix2d::Zero();

  void Fields(auto& archive) { archive(mean, covariance); }
};

// Derivatives of a * b with respect to a and to b.
Eigen::Matrix3d ComposeJacobianLeft(const Pose2& a, const Pose2& b);
Eigen::Matrix3d ComposeJacobianRight(const Pose2& a);

// Derivatives of a.inverse() * b with respect to a (left three columns) and b (right three).
Eigen::Matrix<double, 3, 6> BetweenJacobian(const Pose2& a, const Pose2& b);

// The operands' errors are taken to be independent.
UncertainPose operator*(const UncertainPose& a, const UncertainPose& b);
UncertainPoint operator*(const UncertainPose& pose, const UncertainPoint& point);
UncertainPose Inverse(const UncertainPose& pose);

UncertainPoint FromPolar(double range, double bearing, double sigma_range, double sigma_bearing);

// error' * covariance^-1 * error, for a positive definite covariance.
double SquaredMahalanobis(const Eigen::Vector2d& error, const Eigen::Matrix2d& covariance);
double SquaredMahalanobis(const Eigen::Vector3d& error, const Eigen::Matrix3d& covariance);

// W such that W * covariance * W' is the identity. A singular covariance gets a small floor.
Eigen::Matrix2d Whitener(const Eigen::Matrix2d& covariance);
Eigen::Matrix3d Whitener(const Eigen::Matrix3d& covariance);

// The standard deviation along the longer axis of the ellipse.
double MajorSigma(const Eigen::Matrix2d& covariance);

}  // namespace driftless

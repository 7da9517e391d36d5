#include "core/geometry/uncertain.h"

#include <gtest/gtest.h>

#include <random>
#include <vector>

#include "core/geometry/rigid_fit.h"

namespace driftless {
namespace {

TEST(Pose2Test, ComposesAQuarterTurn) {
  const Pose2 pose = Pose2{1, 2, kPi / 2} * Pose2{3, 0, kPi};
  EXPECT_LT(Difference(pose, {1, 5, -kPi / 2}).norm(), 1e-12);
  EXPECT_LT((pose * pose.inverse()).vector().norm(), 1e-12);
}

TEST(UncertainPoseTest, CovarianceOfAChainMatchesSampling) {
  const Eigen::Vector3d sigmas(0.05, 0.02, 0.01);
  const Eigen::Matrix3d covariance = sigmas.cwiseAbs2().asDiagonal();
  const UncertainPose a{{4, -1, 0.7}, covariance};
  const UncertainPose b{{10, 3, -2}, covariance};
  const UncertainPose chain = Inverse(a) * b;

  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  const auto draw = [&](const Pose2& mean) {
    return Pose2{mean.x + sigmas[0] * normal(random), mean.y + sigmas[1] * normal(random),
                 mean.yaw + sigmas[2] * normal(random)};
  };
  constexpr int kSamples = 20000;
  Eigen::Matrix3d sampled = Eigen::Matrix3d::Zero();
  for (int i = 0; i < kSamples; ++i) {
    const Eigen::Vector3d error = Difference(draw(a.mean).inverse() * draw(b.mean), chain.mean);
    sampled += error * error.transpose() / kSamples;
  }
  EXPECT_LT((sampled - chain.covariance).norm(), 0.03 * sampled.norm());
}

TEST(RigidFitTest, RecoversAMotionFarFromTheOrigin) {
  const Pose2 motion{455000, 5425000, 2.5};
  const std::vector<Eigen::Vector2d> from = {{0, 0}, {5, 1}, {-2, 7}};
  std::vector<Eigen::Vector2d> to = from;
  for (Eigen::Vector2d& point : to) point = motion * point;
  EXPECT_LT(Difference(FitRigid(from, to), motion).norm(), 1e-6);
}

}  // namespace
}  // namespace driftless

#include "core/drift/motion.h"

#include <gtest/gtest.h>

#include <random>

namespace driftless {
namespace {

Motion Drive(const DriftModel& model, int steps, const Pose2& step) {
  Motion motion;
  for (int i = 0; i < steps; ++i) motion.Append(Motion::FromStep(step, model));
  return motion;
}

TEST(MotionTest, HeadingNoiseSpreadsAStraightDriveByTheCubeOfItsLength) {
  const Motion motion =
      Drive({.along_per_sqrt_metre = 0.1, .yaw_per_sqrt_metre = 0.01}, 1000, {0.1, 0, 0});
  EXPECT_NEAR(motion.covariance(0, 0), 0.01 * 100, 1e-9);
  EXPECT_NEAR(motion.covariance(2, 2), 1e-4 * 100, 1e-9);
  EXPECT_NEAR(motion.covariance(1, 1), 1e-4 * 100 * 100 * 100 / 3, 0.01);
}

TEST(MotionTest, SensitivityPredictsWhatAChangeOfMeanDoes) {
  const Pose2 step{0.2, 0.01, 0.015};
  const Motion nominal = Drive(WheelDrift(), 50, step);
  for (int i = 0; i < kSystematicCount; ++i) {
    constexpr double kSigmas = 1e-4;
    DriftModel shifted = WheelDrift();
    shifted.systematic[i].mean += kSigmas * shifted.systematic[i].sigma;
    const Eigen::Vector3d change =
        Difference(Drive(shifted, 50, step).start_from_end, nominal.start_from_end);
    EXPECT_LT((change / kSigmas - nominal.sensitivity.col(i)).norm(), 1e-4) << i;
  }
}

TEST(MotionTest, EllipseHoldsTheTruthBackAtTheStartOfAKilometreSquare) {
  const DriftModel model{
      .along_per_sqrt_metre = 0.03, .across_per_sqrt_metre = 0.03, .yaw_per_sqrt_metre = 1e-3};
  std::mt19937 random(7);
  std::normal_distribution<double> normal;
  constexpr int kRuns = 400;
  int inside = 0;
  for (int run = 0; run < kRuns; ++run) {
    Motion motion;
    for (int metre = 1; metre <= 1000; ++metre) {
      const double turn = metre % 250 == 0 ? kPi / 2 : 0;
      motion.Append(Motion::FromStep(
          {1 + 0.03 * normal(random), 0.03 * normal(random), turn + 1e-3 * normal(random)}, model));
    }
    inside += SquaredMahalanobis(motion.start_from_end.position(),
                                 motion.covariance.topLeftCorner<2, 2>()) < 5.991;
  }
  EXPECT_NEAR(1.0 * inside / kRuns, 0.95, 0.03);
}

}  // namespace
}  // namespace driftless

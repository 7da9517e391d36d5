#include "core/scan/robust_mean.h"

#include <gtest/gtest.h>

#include <cmath>

namespace driftless {
namespace {

TEST(RobustMean, IsTheWeightedMeanOfThoseThatAgree) {
  RobustMean mean;
  mean.Add(1.0, 0.1);
  mean.Add(1.3, 0.2);
  mean.Add(50, 0.2);
  EXPECT_NEAR(mean.mean(), (100 * 1.0 + 25 * 1.3) / 125, 1e-12);
  EXPECT_TRUE(mean.Differs(0, 0.5));
  EXPECT_FALSE(mean.Differs(0, 2));
  EXPECT_FALSE(mean.Differs(1.2, 0));
}

TEST(RobustMean, IsNotConvincedByOneMeasurementOrByTwoThatDisagree) {
  RobustMean mean;
  mean.Add(1, 0.01);
  EXPECT_FALSE(mean.Differs(0, 0));
  mean.Add(2, 0.01);
  EXPECT_FALSE(mean.Differs(0, 0));
}

TEST(RobustMean, WidensItsSigmaWhenMeasurementsUnderstateTheirs) {
  RobustMean mean;
  for (int i = -12; i <= 12; ++i) mean.Add(i / 12.0, 0.001);
  // An even spread over [-1, 1] has a sigma of 0.6, and the mean of 25 a fifth of that.
  EXPECT_NEAR(mean.sigma(), 0.12, 0.04);
}

TEST(RobustMean, FollowsAConstantThatChanges) {
  RobustMean mean;
  for (int i = 0; i < 1000; ++i) mean.Add(0, 0.1);
  for (size_t i = 0; i < RobustMean::kKept; ++i) mean.Add(5, 0.1);
  mean.Add(NAN, 0.1);
  EXPECT_NEAR(mean.mean(), 5, 1e-12);
}

}  // namespace
}  // namespace driftless

// Chains, against covariances that are propagated step by step.
#include <gtest/gtest.h>

#include <random>

#include "core/graph/factors.h"
#include "core/mapping/biases/bias_map.h"

namespace driftless {
namespace {

constexpr SessionId kChained{1};

class Chain : public testing::Test {
 protected:
  Chain() { map_.chains().AddSession({.id = kChained, .drift = WheelDrift()}); }

  // Returns the motion.
  Motion Extend(const Pose2& step) {
    Motion motion = Motion::FromStep(step, WheelDrift());
    map_.AddAnchor({kChained, map_.chains().anchor_count(kChained)}, {.motion = motion});
    return motion;
  }

  ConstraintId Tie(int from, int to, const Pose2& measured) {
    return map_.Add({ConstraintKind::kScanMatch,
                     false,
                     {MakeRelativePoseFactor(map_.anchor({kChained, from}).pose,
                                             map_.anchor({kChained, to}).pose,
                                             {measured, 1e-4 * Eigen::Matrix3d::Identity()})}});
  }

  BiasMap map_;
};

TEST_F(Chain, GrowsAsUncertainAsItsMotionsComposed) {
  Extend({});
  Motion whole;
  for (int i = 0; i < 5; ++i) whole.Append(Extend({1, 0, 0.2}));
  const UncertainPose relative = map_.Relative({kChained, 0}, {kChained, 5});
  EXPECT_LT(Difference(relative.mean, whole.start_from_end).norm(), 1e-9);
  EXPECT_TRUE(relative.covariance.isApprox(whole.Marginal().covariance, 1e-3));
}

TEST_F(Chain, ThatStartsFromAPriorHasThatVeryBelief) {
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  using Square = Eigen::Matrix<double, AnchorPrior::kSize, AnchorPrior::kSize>;
  const Square root = Square::NullaryExpr([&] { return 0.3 * normal(random); });
  AnchorPrior prior{.covariance = root * root.transpose() + 0.01 * Square::Identity(),
                    .placed = true};
  prior.mean << 5e5, -40, 3.1, 0.5, -1, 0.2, 0;
  map_.AddAnchor({kChained, 0}, {.detached = true, .prior = prior});

  const Anchor& anchor = map_.anchor({kChained, 0});
  EXPECT_TRUE(
      map_.Covariance(std::array{anchor.pose, anchor.systematic}).isApprox(prior.covariance, 1e-4));
  EXPECT_LT(Difference(map_.Pose({kChained, 0}), prior.pose()).norm(), 1e-6);
  EXPECT_LT((map_.ValueOf(anchor.systematic) - prior.mean.tail<kSystematicCount>()).norm(), 1e-6);
  EXPECT_EQ(map_.Frame({kChained, 0}), kAbsoluteFrame);
}

TEST_F(Chain, IsLoosenedAndMadeTightAgain) {
  Extend({});
  Extend({1, 0, 0});
  const auto variance = [&] {
    return map_.Relative({kChained, 0}, {kChained, 1}).covariance(0, 0);
  };
  const double tight = variance();
  map_.chains().Loosen({kChained, 1}, Eigen::Matrix3d::Identity());
  EXPECT_NEAR(variance(), tight + 1, 1e-6);
  map_.chains().Loosen({kChained, 1}, Eigen::Matrix3d::Zero());
  EXPECT_NEAR(variance(), tight, 1e-9);
}

TEST_F(Chain, LosesTheConstraintThatContradictsAllOthersAndKeepsThose) {
  Extend({});
  for (int i = 0; i < 4; ++i) Extend({1, 0, 0});
  const std::array right = {Tie(0, 4, {4, 0, 0}), Tie(0, 4, {4, 0, 0}), Tie(0, 3, {3, 0, 0})};
  map_.Solve();
  const ConstraintId wrong = Tie(0, 4, {7, 2, 0});
  map_.Optimize();
  EXPECT_FALSE(map_.constraints().Holds(wrong));
  for (const ConstraintId id : right) EXPECT_TRUE(map_.constraints().Holds(id));
  EXPECT_EQ(map_.constraints().closures_retracted(), 1);
  EXPECT_NEAR(map_.Pose({kChained, 4}).x, 4, 1e-3);
}

}  // namespace
}  // namespace driftless

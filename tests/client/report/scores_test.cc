#include "client/report/scores.h"

#include <gtest/gtest.h>

namespace driftless {
namespace {

// One metre a second along x, for 200 s.
std::vector<TimedPose> StraightTruth() {
  std::vector<TimedPose> truth(201);
  for (int i = 0; i <= 200; ++i) truth[i] = {1.0 * i, {1.0 * i, 0, 0}};
  return truth;
}

TEST(Scores, TruthIsMatchedByInterpolationAndOnlyWhereThereAreEstimates) {
  const std::vector<TimedPose> estimates = {
      {0.95, {0, 0, 3}}, {1.15, {4, 0, -3}}, {3.1, {9, 0, 0}}};
  const std::vector<TruthMatch> matches = MatchToTruth(estimates, StraightTruth());
  ASSERT_EQ(matches.size(), 2);
  EXPECT_NEAR(matches[0].estimate.mean.x, 1, 1e-12);
  EXPECT_NEAR(matches[0].estimate.mean.yaw, 3 + (2 * kPi - 6) / 4, 1e-12);
  EXPECT_EQ(matches[1].time, 3);
  EXPECT_TRUE(std::isnan(PositionRmse({})));
}

TEST(Scores, AScaleErrorInAnotherFrameGivesTheClosedForms) {
  std::vector<TimedPose> estimates = StraightTruth();
  for (TimedPose& row : estimates) row.pose = Pose2{5e5, 5e6, 2} * Pose2{1.02 * row.pose.x, 0, 0};
  const std::vector<TruthMatch> matches = MatchToTruth(estimates, StraightTruth());
  // The standard deviation of 0, 1, ..., 200.
  EXPECT_NEAR(AbsoluteTrajectoryError(matches), 0.02 * std::sqrt((201.0 * 201 - 1) / 12), 1e-6);
  EXPECT_NEAR(ClosingDistance(Moved(matches, Pose2{5e5, 5e6, 2}.inverse())), 4, 1e-6);
  const RelativeError relative = ErrorPerMetre(matches, 100);
  EXPECT_EQ(relative.count, 101);
  EXPECT_NEAR(relative.shift, 0.02, 1e-9);
  EXPECT_NEAR(relative.turn, 0, 1e-12);
}

TEST(Scores, RepliesFromBeforeTheMapsFrameChangedAreLeftOut) {
  const auto reply = [](int64_t epoch, bool tracking) {
    return TimedEstimate{.tracking = tracking, .frame_epoch = epoch};
  };
  std::vector first_fix = {reply(0, true), reply(0, true), reply(1, true)};
  EXPECT_EQ(KeepInLastFrame(first_fix), 2);
  std::vector found_again = {reply(0, false), reply(1, true), reply(2, false), reply(3, true)};
  EXPECT_EQ(KeepInLastFrame(found_again), 0);
}

TEST(Scores, ConsistencyCountsTrackingEstimatesAgainstTheirOwnCovariance) {
  const Eigen::Matrix3d covariance = Eigen::Vector3d(4, 1, 1).asDiagonal();
  const std::vector<TruthMatch> matches = {{0, {}, {{3, 0, 0}, covariance}, true},
                                           {1, {}, {{0, 3, 0}, covariance}, true},
                                           {2, {}, {{99, 0, 0}, covariance}, false}};
  const Consistency score = ScoreConsistency(matches);
  EXPECT_EQ(score.count, 2);
  EXPECT_DOUBLE_EQ(score.mean_nees, (2.25 + 9) / 2);
  EXPECT_DOUBLE_EQ(score.coverage, 0.5);
  EXPECT_NEAR(score.worst_index, 9 / 5.991, 1e-9);
  EXPECT_DOUBLE_EQ(score.spread, std::sqrt(5) / 3);
  EXPECT_DOUBLE_EQ(ScoreConsistency(matches, 1).coverage, 1);
  EXPECT_EQ((TruthMatch{0, {}, {{1, 0, 0}}, true}.Nees()), INFINITY);
}

TEST(Scores, OnlyATrackingPoseThatIsSureAndFarOutMisleads) {
  const auto at = [](double time, const Pose2& error, double sigma, bool tracking = true) {
    return TruthMatch{time, {}, {error, sigma * sigma * Eigen::Matrix3d::Identity()}, tracking};
  };
  const std::vector<TruthMatch> matches = {at(0, {1, 0, 0}, 0.01),        at(0.5, {1, 0, 0}, 1),
                                           at(1, {1, 0, 0}, 0.01, false), at(2, {0.1, 0, 0}, 0.001),
                                           at(3, {0, 0, 0.5}, 0.01),      at(4, {}, 1)};
  EXPECT_DOUBLE_EQ(SecondsMisled(matches, /*has_yaw=*/false), 0.5);
  EXPECT_DOUBLE_EQ(SecondsMisled(matches, /*has_yaw=*/true), 1.5);
}

TEST(Scores, RelationsAreScoredOnlyAtTheirOwnTimes) {
  const std::vector<Relation> relations = {
      {0, 2, {2, 0.3, 0}}, {5, 4, {-1, 0, 0.2}}, {0, 2.5, {9, 9, 1}}};
  const RelativeError error = ErrorOverRelations(StraightTruth(), relations);
  EXPECT_EQ(error.count, 2);
  EXPECT_NEAR(error.shift, 0.15, 1e-12);
  EXPECT_NEAR(error.turn, 0.1, 1e-12);
}

}  // namespace
}  // namespace driftless

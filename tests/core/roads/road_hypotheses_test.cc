#include "core/roads/road_hypotheses.h"

#include "core/graph/factors.h"
#include "core/mapping/roads/road_constraints.h"
#include "core/roads/paper_baseline.h"
#include "gtest/gtest.h"

namespace driftless {
namespace {

RoadBelief BeliefAbout(const Pose2& pose, double sigma) {
  Eigen::Matrix<double, RoadBelief::kSeedSize, 1> mean = decltype(mean)::Zero();
  mean.head<3>() = pose.vector();
  decltype(mean) sigmas;
  sigmas << sigma, sigma, 0.005, 1, 1, 1, 1, kLayerShiftSigma, kLayerShiftSigma, kSideSigma;
  return {mean, sigmas.cwiseAbs2().asDiagonal()};
}

void DriveSteps(RoadHypotheses& hypotheses, int steps, double turn = 0) {
  for (int i = 0; i < steps; ++i) {
    const Pose2 step = Pose2{0, 0, turn / 2} * Pose2{8, 0, turn / 2};
    hypotheses.Step(Motion::FromStep(step, LidarDrift()), 1, /*may_fail=*/true);
  }
}

TEST(RoadHypotheses, LeaveParallelStreetsOpenUntilOneOfThemEnds) {
  const RoadNetwork network({.lines = {{{{-50, 5}, {100, 5}}, 6}, {{{-50, -5}, {400, -5}}, 6}}},
                            RoadProfile::kCar);
  DistanceField field(&network);
  RoadHypotheses hypotheses(&field, LidarDrift(), BeliefAbout({}, 5));
  DriveSteps(hypotheses, 10);
  EXPECT_NEAR(hypotheses.Verdicts()[7].agreement, 0.5, 0.1);
  DriveSteps(hypotheses, 20);
  const RoadVerdict verdict = hypotheses.Verdicts()[7];
  EXPECT_GT(verdict.agreement, 0.9);
  EXPECT_EQ(verdict.step.match.value_or(RoadMatch{{0, 0}, {0, 1}}).centre.y(), -5);
}

TEST(RoadHypotheses, ClaimNoRoadAndBlameNoOdometryOffTheMap) {
  const RoadNetwork network({.lines = {{{{0, 500}, {100, 500}}, 6}}}, RoadProfile::kCar);
  DistanceField field(&network);
  RoadHypotheses hypotheses(&field, LidarDrift(), BeliefAbout({}, 1));
  DriveSteps(hypotheses, 100, 0.1);
  const std::vector<RoadVerdict> verdicts = hypotheses.Verdicts();
  ASSERT_EQ(verdicts.size(), RoadHypotheses::kRememberedSteps);
  for (const RoadVerdict& verdict : verdicts) {
    EXPECT_FALSE(verdict.step.match.has_value());
    EXPECT_LT(verdict.doubt, 0.05);
  }
}

TEST(RoadHypotheses, DissentFromAPoseThatIsOffTheirRoad) {
  const RoadNetwork network({.lines = {{{{-50, 0}, {400, 0}}, 6}}}, RoadProfile::kCar);
  DistanceField field(&network);
  RoadHypotheses hypotheses(&field, LidarDrift(), BeliefAbout({}, 1));
  DriveSteps(hypotheses, 20);
  const Eigen::Matrix3d covariance = Eigen::Matrix3d::Identity();
  EXPECT_LT(hypotheses.Dissent({{160, 1, 0}, covariance}), 0.01);
  EXPECT_GT(hypotheses.Dissent({{160, 15, 0}, covariance}), 0.95);
}

// One is a Kalman filter and the other a sparse least-squares problem, written apart.
TEST(RoadBelief, AgreesWithTheBiasMapOnTheSameRoads) {
  DriftModel drift = VisualDrift();
  for (SystematicError& error : drift.systematic) error.correlation_distance = 1e9;
  const SessionId session{1};
  BiasMap map;
  map.chains().AddSession({.id = session, .drift = drift});
  map.AddAnchor({session, 0}, {});
  const UncertainPose start{{10, 10, 0.5}, Eigen::Vector3d(1, 1, 1e-4).asDiagonal()};
  map.Place({session, 0}, start.mean);
  map.Add({.kind = ConstraintKind::kFix,
           .absolute = true,
           .factors = {MakePosePrior(map.anchor({session, 0}).pose, start)}});
  RoadErrors errors(&map);
  RoadConstraints constraints(&map, &errors);
  RoadBelief belief = errors.BeliefAt({session, 0});

  constexpr int kSteps = 30;
  Pose2 reckoned = start.mean;
  for (int i = 1; i <= kSteps; ++i) {
    const Motion motion = Motion::FromStep({8, 0, 0.02}, drift);
    reckoned = reckoned * motion.start_from_end;
    const RoadStep step{RoadMatch{.centre = reckoned * Eigen::Vector2d(0, std::sin(i / 5.0)),
                                  .left = reckoned.rotation().col(1),
                                  .lane = 1,
                                  .sigma = 0.4,
                                  .persistence = i == 1 ? 0 : 0.9,
                                  .offset_sigma = 0.5},
                        i == 12 ? Eigen::Vector2d(1, 1e-4) : Eigen::Vector2d::Zero()};
    belief.Move(motion, Persistence(drift, motion.distance));
    belief.Loosen(step.slack);
    belief.Apply(step.match.value_or(RoadMatch{{0, 0}, {0, 1}}));
    map.AddAnchor({session, i}, {.motion = motion});
    constraints.AddStep({session, i}, Eigen::Matrix2d::Identity());
    constraints.Mirror(std::array{RoadVerdict{.step = step, .agreement = 1, .doubt = 1}});
  }
  const UncertainPose solved = map.Marginal({session, kSteps});
  EXPECT_GT((solved.mean.position() - reckoned.position()).norm(), 0.1);
  EXPECT_LT(Difference(solved.mean, belief.pose().mean).norm(), 0.02);
  EXPECT_TRUE(solved.covariance.isApprox(belief.pose().covariance, 0.02));
}

TEST(PaperBaseline, FollowsTheOdometryAwayFromRoadsAndBendsTowardsOneThatIsNear) {
  const RoadNetwork network({.lines = {{{{0, 0}, {1000, 0}}, 6}}}, RoadProfile::kCar);
  DistanceField field(&network);
  PaperBaseline far(&field, {0, 100, 0.02}, {});
  PaperBaseline near(&field, {0, 0, 0.02}, {});
  for (int metres = 1; metres <= 500; ++metres) {
    EXPECT_NEAR(far.Correct({1.0 * metres, 0, 0}).y, 100 + metres * std::sin(0.02), 1e-9);
    EXPECT_NEAR(near.Correct({1.0 * metres, 0, 0}).y, 0, 1.5);
  }
}

}  // namespace
}  // namespace driftless

#include "client/sim/odometer.h"

#include <gtest/gtest.h>

#include "core/drift/motion.h"

namespace driftless::sim {
namespace {

constexpr double kOdometerPeriod = 0.2;

// The reported poses, from the one at time zero.
std::vector<Pose2> DriveOdometer(const Route& route, const Odometer& spec, uint64_t seed) {
  DriftingOdometer odometer(spec, Random(seed));
  std::vector<Pose2> poses(1);
  for (int tick = 0; tick * kOdometerPeriod < route.duration(); ++tick) {
    const double time = (tick + 1) * kOdometerPeriod;
    odometer.Advance(time, route.At(time - kOdometerPeriod).inverse() * route.At(time));
    poses.push_back(odometer.odom_from_body());
  }
  return poses;
}

// The estimator's own integration, which the simulator was written apart from.
UncertainPose Integrated(const std::vector<Pose2>& poses, const v1::DriftModel& drift) {
  const auto systematic = [](const v1::SystematicError& error) {
    return SystematicError{error.mean(), error.sigma(), error.correlation_distance()};
  };
  const DriftModel model{drift.along_per_sqrt_metre(),
                         drift.across_per_sqrt_metre(),
                         drift.yaw_per_sqrt_metre(),
                         drift.position_per_sqrt_radian(),
                         drift.yaw_per_sqrt_radian(),
                         {systematic(drift.scale()), systematic(drift.yaw_per_metre()),
                          systematic(drift.turn_scale()), systematic(drift.mount_yaw())}};
  Motion motion;
  for (size_t i = 1; i < poses.size(); ++i)
    motion.Append(Motion::FromStep(poses[i - 1].inverse() * poses[i], model));
  return motion.Marginal();
}

TEST(Odometer, TheModelsMeansUndoItsSystematicErrors) {
  Odometer spec{.drift = {}};
  spec.drift.mutable_scale()->set_mean(0.1);
  spec.drift.mutable_yaw_per_metre()->set_mean(0.01);
  spec.drift.mutable_turn_scale()->set_mean(-0.05);
  spec.drift.mutable_mount_yaw()->set_mean(0.08);
  const Route route = Route().Forward(20).Turn(2, 5).Reverse(10).Turn(-1, 0);
  const std::vector<Pose2> poses = DriveOdometer(route, spec, 1);
  EXPECT_GT(Difference(poses.back(), route.end()).norm(), 1);
  EXPECT_LT(Difference(Integrated(poses, spec.drift).mean, route.end()).norm(), 1e-9);
}

TEST(Odometer, DriftsAsMuchAsTheModelSays) {
  Odometer random_walk;
  for (v1::SystematicError* error :
       {random_walk.drift.mutable_scale(), random_walk.drift.mutable_yaw_per_metre(),
        random_walk.drift.mutable_turn_scale(), random_walk.drift.mutable_mount_yaw()}) {
    error->set_sigma(0);
  }
  const Route route = Route({}, 2).Forward(20).Turn(2, 5).Forward(10);
  constexpr int kRuns = 1500;
  for (const Odometer& spec : {Odometer{}, random_walk}) {
    double nees = 0;
    for (int seed = 0; seed < kRuns; ++seed) {
      const UncertainPose end = Integrated(DriveOdometer(route, spec, seed), spec.drift);
      nees += SquaredMahalanobis(Difference(route.end(), end.mean), end.covariance) / kRuns;
    }
    // Three standard errors of a mean of chi-squared values.
    EXPECT_NEAR(nees, 3, 3 * std::sqrt(6.0 / kRuns));
  }
}

TEST(Odometer, ShowsEachFault) {
  const auto reported = [](OdometryFault::Kind kind) {
    const Odometer spec{.drift = {}, .faults = {{kind, {3.1, 2}, {5, 0, 0}}}};
    const std::vector<Pose2> poses = DriveOdometer(Route().Forward(10), spec, 1);
    return std::pair(std::round(poses[25].x * 10) / 10, std::round(poses[50].x * 10) / 10);
  };
  EXPECT_EQ(reported(OdometryFault::kReset), std::pair(1.8, 6.8));
  EXPECT_EQ(reported(OdometryFault::kJump), std::pair(10.0, 15.0));
  EXPECT_EQ(reported(OdometryFault::kFreeze), std::pair(3.0, 10.0));
  EXPECT_EQ(reported(OdometryFault::kStall), std::pair(3.0, 8.0));
  EXPECT_EQ(reported(OdometryFault::kWrongSign), std::pair(1.0, 6.0));
}

}  // namespace
}  // namespace driftless::sim

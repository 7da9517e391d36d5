#include "tests/end_to_end/landmarks/scenes.h"

namespace driftless::harness {
namespace {

sim::Vehicle DeadReckoner() {
  return {.route = sim::Route({}, 8).Forward(120).Turn(1, 30).Forward(100),
          .odometer = sim::Odometer{},
          .start_pose = sim::StatedPose{}};
}

Accuracy DeadReckon(const sim::Vehicle& vehicle, int seeds) {
  TestServer server;
  const sim::Simulation simulation({{}, {vehicle}});
  Accuracy live;
  for (int seed = 0; seed < seeds; ++seed)
    live.Add(server.Replay(simulation, seed).vehicles[0].live, TruthOf(simulation, 0));
  EXPECT_EQ(live.tracked(), 1);
  return live;
}

TEST(OdometryTest, TheEllipseIsHonestForPlanarAndSpatialPoses) {
  sim::Vehicle vehicle = DeadReckoner();
  EXPECT_TRUE(IsHonest(DeadReckon(vehicle, 60)));
  vehicle.odometer->form = sim::Odometer::kSpatial;
  EXPECT_TRUE(IsHonest(DeadReckon(vehicle, 60)));
}

TEST(OdometryTest, PositionsWithoutAHeadingWillDo) {
  sim::Vehicle vehicle = DeadReckoner();
  vehicle.odometer = {.drift = {}, .form = sim::Odometer::kPositionOnly};
  vehicle.start_pose = {.sigma = 0.001, .sigma_yaw = 1e-4};
  EXPECT_LT(DeadReckon(vehicle, 1).worst(), 0.1);
}

TEST(OdometryTest, AResetAJumpOrAFreezeIsABreakAndNotMotion) {
  using Fault = sim::OdometryFault;
  for (const Fault& fault :
       {Fault{Fault::kReset, {10}}, Fault{Fault::kAnnouncedReset, {10}},
        Fault{Fault::kJump, {10}, {-7, 4, 1}}, Fault{Fault::kJump, {10}, {0, 0, 2}},
        Fault{Fault::kFreeze, {10, 2}}, Fault{Fault::kStall, {10, 2}}}) {
    sim::Vehicle vehicle = DeadReckoner();
    vehicle.odometer = {.drift = {}, .faults = {fault}};
    vehicle.start_pose = {.sigma = 0.001, .sigma_yaw = 1e-4};
    TestServer server;
    const sim::Simulation simulation({{}, {vehicle}});
    const std::vector<v1::Estimate> live = server.Replay(simulation, 0).vehicles[0].live;
    EXPECT_LT(AccuracyOf(live, simulation).worst(), 0.2) << fault.kind;
    EXPECT_GT(During(live, 13, 14)[0].covariance().xx(),
              During(live, 9, 10)[0].covariance().xx() + 0.01)
        << fault.kind;
  }
}

TEST(OdometryTest, ItsOwnCovarianceCountsWhereItGrowsFasterThanTheModel) {
  sim::Vehicle vehicle = DeadReckoner();
  vehicle.route = sim::Route({}, 1).Forward(10);
  MemoryRecording recording(*sim::Simulation({{}, {vehicle}}).Record(0, 0));
  double variance = 0;
  for (v1::Measurement& measurement : recording.measurements()) {
    measurement.mutable_odometry()->mutable_covariance()->set_xx(variance += 0.04);
  }
  EXPECT_NEAR(TestServer().Replay({&recording}).vehicles[0].live.back().covariance().xx(), variance,
              0.1);
}

TEST(OdometryTest, SystematicErrorsLearntFromFixesCarryTheVehicleThroughAnOutage) {
  sim::Vehicle vehicle = DeadReckoner();
  vehicle.route = sim::Route({}, 10).Forward(600);
  v1::DriftModel& truth = vehicle.odometer->drift = {};
  truth.mutable_scale()->set_mean(0.03);
  truth.mutable_yaw_per_metre()->set_mean(8e-4);
  truth.mutable_mount_yaw()->set_mean(0.02);
  vehicle.gnss = sim::GnssReceiver{.sigma = 0.05, .offset_sigma = 0.05, .outages = {{50, 20}}};
  const sim::Simulation simulation({{}, {vehicle}});
  MemoryRecording source(*simulation.Record(0, 0));

  // The server is told only how large such errors may be. Unlearnt, they come to 6 m in the outage.
  v1::OpenSession header = source.header();
  v1::DriftModel& told = *header.mutable_drift_model() = sim::TypicalWheelDrift();
  told.set_yaw_per_sqrt_metre(3e-4);
  told.mutable_scale()->set_sigma(0.03);
  told.mutable_yaw_per_metre()->set_sigma(1e-3);
  told.mutable_yaw_per_metre()->set_correlation_distance(1e5);
  MemoryRecording recording(header, source.measurements());
  EXPECT_LT(
      AccuracyOf(During(TestServer().Replay({&recording}).vehicles[0].live, 50, 60), simulation)
          .worst(),
      0.8);
}

}  // namespace
}  // namespace driftless::harness

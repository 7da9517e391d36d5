// What a vehicle says of its sensors is wrong, and stays so.
#include "tests/end_to_end/fixes/drives.h"

namespace driftless::harness {
namespace {

TEST(FixLearning, SigmasThatAreFarTooSmallAreCorrected) {
  TestServer server;
  for (const double factor : {0.25, 0.05, 0.0}) {
    Accuracy live;
    for (int seed = 0; seed < 4; ++seed) {
      const Drive drive(server, Car(), seed,
                        [&](double, v1::Fix& fix) { ScaleSigma(fix, factor); });
      live.Add(During(drive.run.live, 10), TruthOf(drive.simulation, 0));
      EXPECT_GT(drive.found(v1::FINDING_KIND_FIX_NOISE), 0.4 / std::max(factor, 0.002)) << factor;
    }
    EXPECT_EQ(live.tracked(), 1) << factor;
    EXPECT_GT(live.coverage(), 0.8) << factor;
    EXPECT_LT(live.rmse(), 1.8) << factor;
  }
}

TEST(FixLearning, OdometryThatIsWorseThanItsModelGetsAWiderEllipseInAnOutage) {
  TestServer server;
  sim::Vehicle vehicle = Mower();
  vehicle.gnss->outages = {{100, 30}};
  const v1::DriftModel told = vehicle.odometer->drift;
  v1::DriftModel& truth = vehicle.odometer->drift;
  truth.set_along_per_sqrt_metre(3 * told.along_per_sqrt_metre());
  truth.set_across_per_sqrt_metre(3 * told.across_per_sqrt_metre());
  truth.set_yaw_per_sqrt_metre(3 * told.yaw_per_sqrt_metre());
  const sim::Simulation simulation({{}, {vehicle}});
  Accuracy outage;
  for (int seed = 0; seed < 6; ++seed) {
    MemoryRecording source(*simulation.Record(0, seed));
    v1::OpenSession header = source.header();
    *header.mutable_drift_model() = told;
    MemoryRecording recording(header, source.measurements());
    const std::vector<v1::Estimate> live = server.Replay({&recording}).vehicles[0].live;
    outage.Add(During(live, 100, 130), TruthOf(simulation, 0));
    EXPECT_TRUE(Found(live, v1::FINDING_KIND_DRIFT_NOISE)) << seed;
  }
  EXPECT_GT(outage.coverage(), 0.8);
}

// The antenna is 0.4 m further forward than the vehicle says.
Drive WithLeverArm(TestServer& server, int seed, const std::optional<ReplaySettings>& settings) {
  const sim::Route route = Mower().route;
  const FixEdit ahead = [&](double time, v1::Fix& fix) {
    ShiftPosition(fix, route.At(time).rotation() * Eigen::Vector2d(0.4, 0));
  };
  return {server, Mower(), seed, ahead, settings};
}

TEST(FixLearning, ALeverArmIsFoundInATurnAndTakenOffTheWholeTrajectory) {
  TestServer server;
  const Drive drive = WithLeverArm(server, 1, std::nullopt);
  EXPECT_NEAR(drive.found(v1::FINDING_KIND_LEVER_ARM_X).value_or(0), 0.4, 0.15);
  EXPECT_LT(drive.live(60).rmse(), 0.1);
  EXPECT_LT(drive.final().rmse(), 0.1);
}

TEST(FixLearning, TheNextSessionStartsFromWhatTheLastOneLearnt) {
  TestServer server;
  const ReplaySettings settings{.map = server.NewMap()};
  // The first turn comes after 10 s.
  EXPECT_GT(WithLeverArm(server, 1, settings).live(3, 9).rmse(), 0.3);
  EXPECT_LT(WithLeverArm(server, 2, settings).live(3, 9).rmse(), 0.15);
}

TEST(FixLearning, LateStampsAreFound) {
  TestServer server;
  sim::Vehicle vehicle = Mower();
  vehicle.route = sim::Route({}, 5)
                      .Forward(50)
                      .Turn(2, 10)
                      .Accelerate(5, 15, 80)
                      .Speed(15)
                      .Turn(-2, 40)
                      .Accelerate(15, 3, 80)
                      .Speed(3)
                      .Turn(2, 10);
  const Drive drive(server, vehicle, 1, [&](double time, v1::Fix& fix) {
    ShiftPosition(fix, vehicle.route.At(time - 0.1).position() - vehicle.route.At(time).position());
  });
  EXPECT_NEAR(drive.found(v1::FINDING_KIND_FIX_LATENCY).value_or(0), 0.1, 0.03);
  EXPECT_LT(drive.final().rmse(), 0.25);
}

}  // namespace
}  // namespace driftless::harness

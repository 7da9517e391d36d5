// Lidars that tilt, and the heights that come out.
#include "client/sim/situations.h"
#include "tests/end_to_end/spatial/scenes.h"

namespace driftless::harness {
namespace {

TEST(Attitude, ALidarThatRocksByFifteenDegreesIsLevelledByItsClouds) {
  TestServer server;
  Accuracy live;
  VerticalErrors vertical;
  for (uint64_t seed = 1; seed <= kSpatialSeeds; ++seed) {
    const sim::Simulation simulation(sim::RockingLidar(seed));
    const VehicleRun run = server.Replay(simulation, seed).vehicles[0];
    live.Add(run.live, TruthOf(simulation, 0));
    vertical.Add(run.live, simulation);
  }
  Report("live", live);
  vertical.Report("vertical");
  EXPECT_EQ(live.tracked(), 1);
  EXPECT_LT(live.rmse(), 0.1);
  EXPECT_THAT(live.coverage(), IsWellCovered());
  EXPECT_LT(vertical.tilt_degrees(), 1);
  EXPECT_LT(vertical.height(), 0.1);
  EXPECT_GT(vertical.tilt_coverage(), 0.9);
}

TEST(Attitude, AnImuOrOdometryGivesItToo) {
  TestServer server;
  for (const bool by_imu : {true, false}) {
    sim::Scenario scenario = sim::RockingLidar(1);
    if (by_imu) {
      scenario.vehicles[0].imu.emplace();
    } else {
      scenario.vehicles[0].odometer = sim::Odometer{.form = sim::Odometer::kSpatial};
    }
    const sim::Simulation simulation(scenario);
    const VehicleRun run = server.Replay(simulation, 1).vehicles[0];
    VerticalErrors vertical;
    vertical.Add(During(run.final, 5), simulation);
    vertical.Report(by_imu ? "imu" : "odometry");
    EXPECT_LT(vertical.tilt_degrees(), 1.5) << by_imu;
    EXPECT_LT(vertical.height(), 0.15) << by_imu;
    EXPECT_LT(AccuracyOf(run.live, simulation).rmse(), 0.1) << by_imu;
  }
}

TEST(Attitude, AMountThatLeansIsFoundAndTheFloorStaysFlat) {
  sim::Scenario scenario = sim::RockingLidar(1);
  sim::Vehicle& robot = scenario.vehicles[0];
  robot.rocking = 0;
  robot.odometer.emplace();
  robot.spinning_lidar->true_mount = {.z = 1, .pitch = 0.07};
  const sim::Simulation simulation(scenario);
  const VehicleRun run = TestServer().Replay(simulation, 1).vehicles[0];
  EXPECT_NEAR(FindingsOf(run.live.back())[v1::FINDING_KIND_MOUNT_LEAN], 0.07, 0.015);
  EXPECT_NEAR(run.live.back().attitude().pitch(), 0, 0.015);
  EXPECT_NEAR(run.live.back().height().z(), 0, 0.1);
}

TEST(Attitude, APlanarLidarDropsTheBeamsThatHitTheFloor) {
  TestServer server;
  sim::Scenario scenario = sim::RockingLidar(1);
  sim::Vehicle& robot = scenario.vehicles[0];
  robot.spinning_lidar.reset();
  robot.planar_lidar = sim::PlanarLidar{.field_of_view = 6.2, .mount = {.z = 0.4}};
  robot.rocking = 0.1;
  const auto mean_fit = [&](sim::Odometer::Form form) {
    robot.odometer = sim::Odometer{.form = form};
    const std::vector<v1::Estimate> live =
        server.Replay(sim::Simulation(scenario), 1).vehicles[0].live;
    double sum = 0;
    for (const v1::Estimate& estimate : live) sum += estimate.scan_fit();
    return sum / live.size();
  };
  const double with_attitude = mean_fit(sim::Odometer::kSpatial);
  EXPECT_GT(with_attitude, 0.85);
  EXPECT_GT(with_attitude, mean_fit(sim::Odometer::kPlanar) + 0.1);
}

TEST(Height, IsAbsentUntilSomethingGivesItAndThenFollowsTheAltitudes) {
  const sim::Simulation simulation({{.slope = {0.04, 0}},
                                    {{.route = sim::Route({}, 5).Forward(400),
                                      .odometer = sim::Odometer{},
                                      .gnss = sim::GnssReceiver{}}}});
  TestServer server;
  const v1::Estimate flat = server.Replay(simulation, 1).vehicles[0].live.back();
  EXPECT_FALSE(flat.has_height() || flat.has_attitude());

  MemoryRecording recording(*simulation.Record(0, 1));
  for (v1::Measurement& measurement : recording.measurements()) {
    if (!measurement.has_fix()) continue;
    measurement.mutable_fix()->set_altitude(
        250 + simulation.TruePlacement(0, ToSeconds(measurement.time())).position.z());
    measurement.mutable_fix()->set_sigma_altitude(0.5);
  }
  const VehicleRun run = server.Replay({&recording}).vehicles[0];
  const v1::Height& height = run.live.back().height();
  EXPECT_NEAR(height.z(), 266, 2 * std::sqrt(height.variance()));
  EXPECT_LT(height.variance(), 4);
  EXPECT_NEAR(run.final.back().height().z(), height.z(), 0.5);
}

}  // namespace
}  // namespace driftless::harness

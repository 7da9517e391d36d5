// Whether the covariances of scan SLAM are honest, over many worlds and draws of the noise.
#include "tests/end_to_end/scan/scenes.h"

namespace driftless::harness {
namespace {

constexpr uint64_t kRuns = 60;

void ExpectHonest(const Accuracy& accuracy, const char* when) {
  SCOPED_TRACE(when);
  Report(when, accuracy);
  EXPECT_EQ(accuracy.tracked(), 1);
  EXPECT_GE(accuracy.coverage(), 0.9);
  EXPECT_LE(accuracy.coverage(), 0.99);
}

TEST(ScanConsistency, EllipseHoldsTheTruthBeforeAndAfterALoopCloses) {
  TestServer server;
  const double lap = OfficeLaps(1).duration();
  Accuracy before;
  Accuracy after;
  for (uint64_t seed = 1; seed <= kRuns; ++seed) {
    const sim::Simulation simulation({Office(seed), {Robot(OfficeLaps(2))}});
    const Replayed run = server.Replay(simulation, seed);
    EXPECT_GT(run.map.statistics().closures_accepted(), 0);
    before.Add(During(run.vehicles[0].live, 0, lap - 8), TruthOf(simulation, 0));
    after.Add(During(run.vehicles[0].live, lap), TruthOf(simulation, 0));
  }
  ExpectHonest(before, "before_the_loop");
  ExpectHonest(after, "after_the_loop");
  EXPECT_LT(after.rmse(), before.rmse());
}

TEST(ScanConsistency, EllipseOpensAlongABareCorridorAndHoldsTheTruth) {
  TestServer server;
  const sim::Simulation simulation(
      {sim::BareCorridor(200, 3), {Robot(sim::Route({70, 0.2, 0}).Forward(60))}});
  Accuracy live;
  for (uint64_t seed = 1; seed <= kRuns; ++seed) {
    const Replayed run = server.Replay(simulation, seed);
    live.Add(run.vehicles[0].live, TruthOf(simulation, 0));
    const v1::Estimate& last = run.vehicles[0].live.back();
    EXPECT_GT(last.covariance().xx(), 10 * last.covariance().yy());
    // Odometry carries the vehicle on, and the walls hold it sideways.
    EXPECT_NEAR(last.map_from_body().x(), 130, 5);
    EXPECT_NEAR(last.map_from_body().y(), 0.2, 0.3);
  }
  ExpectHonest(live, "in_a_corridor");
}

TEST(ScanConsistency, EllipseOpensAlongGuardRailsThatACloudSees) {
  sim::World road;
  for (const double y : {-4, 6}) road.AddWalls({{-200, y}, {400, y}}, 0.9);
  const sim::Simulation simulation({road,
                                    {{.route = sim::Route({0, 0, 0}, 15).Forward(150),
                                      .odometer = sim::Odometer{},
                                      .spinning_lidar = sim::SpinningLidar{.rings = 32},
                                      .start_pose = kExactStart}}});
  const v1::Estimate last = TestServer().Replay(simulation, 1).vehicles[0].live.back();
  const Pose2 truth = simulation.TruePose(0, ToSeconds(last.time()));
  EXPECT_GT(last.covariance().xx(), 10 * last.covariance().yy());
  EXPECT_NEAR(last.map_from_body().x(), truth.x,
              std::min(15.0, 3 * std::sqrt(last.covariance().xx())));
  EXPECT_NEAR(last.map_from_body().y(), truth.y, 0.5);
}

TEST(ScanConsistency, EllipseHoldsTheTruthOverHillsFromAStartAtSpeed) {
  const sim::Route lap = sim::Route::Laps(sim::Rectangle(120, 60), 1, 10, 10);
  const sim::Simulation simulation({sim::TownBlocks(2, 1, 60, 3).Add(sim::Hills(120, 60, 3)),
                                    {{.route = sim::Route(lap).Forward(40),
                                      .odometer = sim::Odometer{},
                                      .spinning_lidar = sim::SpinningLidar{.sweep_time = 0.1},
                                      .start_pose = kExactStart}}});
  TestServer server;
  Accuracy live;
  Accuracy first_second;
  for (uint64_t seed = 1; seed <= 20; ++seed) {
    const Replayed run = server.Replay(simulation, seed);
    live.Add(run.vehicles[0].live, TruthOf(simulation, 0));
    first_second.Add(During(run.vehicles[0].live, 0, 1), TruthOf(simulation, 0));
  }
  Report("live", live);
  EXPECT_GE(live.coverage(), 0.92);
  EXPECT_LE(live.coverage(), 0.98);
  // The first sweep is a metre long, and is drawn before any velocity is known.
  EXPECT_LT(first_second.rmse(), 0.1);
}

// A lidar that reads long closes its loops perfectly, on a map that is too large.
TEST(ScanConsistency, LoopsDoNotPassForAMeasureOfTheLidarsOwnScale) {
  constexpr float kReadsLong = 1.007;
  sim::Vehicle robot = Robot(OfficeLaps(3));
  robot.odometer.reset();
  const sim::Simulation simulation({Office(1), {robot}});
  MemoryRecording recording(*simulation.Record(0, 1));
  for (v1::Measurement& measurement : recording.measurements()) {
    if (!measurement.has_range_scan()) continue;
    for (float& range : *measurement.mutable_range_scan()->mutable_ranges()) range *= kReadsLong;
  }
  const Replayed run = TestServer().Replay({&recording});
  const Accuracy live =
      AccuracyOf(During(run.vehicles[0].live, OfficeLaps(1).duration()), simulation);
  EXPECT_GT(run.map.statistics().closures_accepted(), 10);
  EXPECT_GE(live.coverage(), 0.9);
  EXPECT_LT(live.spread(), 2);
}

TEST(ScanConsistency, CovarianceStaysAsItIsAtAStandstill) {
  TestServer server;
  for (const bool with_odometry : {true, false}) {
    sim::Vehicle robot = Robot(sim::Route({2, 0, 0}).Forward(10).Wait(3 * 3600));
    robot.period = 0.5;
    if (!with_odometry) robot.odometer.reset();
    const sim::Simulation simulation({Office(1), {robot}});
    const Replayed run = server.Replay(simulation, 1);
    const std::vector<v1::Estimate> standing = During(run.vehicles[0].live, 20);
    EXPECT_NEAR(PositionVariance(standing.back()) / PositionVariance(standing.front()), 1, 0.02);
    EXPECT_LT(AccuracyOf(standing, simulation).worst(), 0.03);
    EXPECT_LE(run.map.statistics().anchors(), 12);
    EXPECT_LE(run.map.statistics().submaps(), 2);
  }
}

}  // namespace
}  // namespace driftless::harness

// Loops that must close, and look-alike places that must not.
#include "tests/end_to_end/scan/scenes.h"

namespace driftless::harness {
namespace {

double ErrorOf(const v1::Estimate& estimate, const sim::Simulation& simulation) {
  const Pose2 truth = simulation.TruePose(0, ToSeconds(estimate.time()));
  return (PoseOf(estimate.map_from_body()).position() - truth.position()).norm();
}

TEST(ScanLoops, CloudsFromADriveOverHillsCloseTheirLoop) {
  sim::World world = sim::TownBlocks(2, 1, 60, 3).Add(sim::Hills(120, 60, 3));
  world.movers.push_back({sim::Route({110, 2.2, kPi}, 6).Forward(110)});
  const sim::Route lap = sim::Route::Laps(sim::Rectangle(120, 60), 1, 10, 10);
  const sim::Simulation simulation({world,
                                    {{.route = sim::Route(lap).Forward(40),
                                      .spinning_lidar = sim::SpinningLidar{.sweep_time = 0.1},
                                      .start_pose = kExactStart}}});
  const Replayed run = TestServer().Replay(simulation, 1);
  const std::vector<v1::Estimate>& live = run.vehicles[0].live;
  Report("live", AccuracyOf(live, simulation));
  Report("final", AccuracyOf(run.vehicles[0].final, simulation));
  EXPECT_GE(run.map.statistics().closures_accepted(), 5);
  EXPECT_EQ(AccuracyOf(live, simulation).tracked(), 1);
  EXPECT_LT(AccuracyOf(run.vehicles[0].final, simulation).rmse(), 0.6);
  EXPECT_LT(ErrorOf(live.back(), simulation), 0.4);
  // Without wheels the ellipse allows for a lidar that reads long, which this one does not.
  EXPECT_GE(AccuracyOf(live, simulation).coverage(), 0.92);
}

TEST(ScanLoops, LoopOfThreeKilometresCloses) {
  const sim::Route lap = sim::Route::Laps(sim::Rectangle(1000, 500), 1, 12, 10);
  const sim::Simulation simulation(
      {sim::TownBlocks(10, 5, 100, 1),
       {{.route = sim::Route(lap).Forward(80),
         .planar_lidar = sim::PlanarLidar{.field_of_view = 6.26, .sigma = 0.05, .mount = {.z = 1}},
         .start_pose = kExactStart}}});
  const Replayed run = TestServer().Replay(simulation, 1);
  const std::vector<v1::Estimate>& live = run.vehicles[0].live;
  const v1::Estimate open = During(live, 0, lap.duration() - 8).back();
  EXPECT_GT(ErrorOf(open, simulation), 1);
  EXPECT_LT(ErrorOf(live.back(), simulation), 0.3);
  EXPECT_LT(PositionVariance(live.back()), PositionVariance(open) / 100);
}

TEST(ScanLoops, IdenticalAislesAreNotTakenForOneAnother) {
  constexpr double kLength = 27;
  std::vector<Eigen::Vector2d> points;
  for (const int aisle : {0, 1, 2, 3, 4, 1}) {
    const bool outward = points.size() % 4 == 0;
    points.emplace_back(outward ? -2 : kLength + 2, aisle * sim::kAislePitch);
    points.emplace_back(outward ? kLength + 2 : -2, aisle * sim::kAislePitch);
  }
  TestServer server;
  const sim::Simulation simulation(
      {sim::IdenticalAisles(5, kLength), {Robot(sim::Route::Through(points, 1.2, 1))}});
  for (uint64_t seed = 1; seed <= 3; ++seed) {
    const Replayed run = server.Replay(simulation, seed);
    // A false closure would be out by an aisle's 4 m or an upright's 2.7 m.
    EXPECT_LT(AccuracyOf(run.vehicles[0].live, simulation).worst(), 0.3);
    EXPECT_LT(AccuracyOf(run.vehicles[0].final, simulation).worst(), 0.3);
    EXPECT_GT(run.map.statistics().closures_accepted(), 10);
  }
}

TEST(ScanLoops, RowsOfIdenticalPolesCauseNoJump) {
  const sim::Route route = sim::Route::Laps({{16, 16}, {48, 16}, {48, 32}, {16, 32}}, 2, 1.5, 1);
  sim::Vehicle robot = Robot(route);
  robot.planar_lidar = {.beams = 720, .field_of_view = 6.27, .max_range = 12};
  const sim::Simulation simulation({sim::PoleGrid(16, 12, 4), {robot}});
  const VehicleRun run = TestServer().Replay(simulation, 1).vehicles[0];
  // A jump would be by the poles' 4 m.
  EXPECT_EQ(AccuracyOf(run.live, simulation).tracked(), 1);
  EXPECT_LT(AccuracyOf(run.live, simulation).worst(), 1);
  EXPECT_LT(AccuracyOf(run.final, simulation).worst(), 1);
}

TEST(ScanLoops, OccupancyShowsWallsAndFloorWhereTheyAre) {
  TestServer server;
  const std::string map = server.NewMap();
  const sim::Simulation simulation({Office(1), {Robot(OfficeLaps(1))}});
  server.Replay(simulation, 1, ReplaySettings{.map = map});
  const v1::OccupancyGrid grid = Must(server.client().ReadOccupancy(map));
  const auto at = [&](double x, double y) {
    const int column = std::floor((x - grid.origin().x()) / grid.cell_size());
    const int row = std::floor((y - grid.origin().y()) / grid.cell_size());
    return static_cast<uint8_t>(grid.cells().at(row * grid.width() + column));
  };
  EXPECT_EQ(at(10, 12), 0);
  EXPECT_EQ(at(10, 6), 255);
  // Every corner of the building is plain wall, 1.5 m outside the route.
  int wall = 0;
  for (const double y : {13.4, 13.5, 13.6}) {
    for (const double x : {20.6, 20.7, 20.8}) wall = std::max<int>(wall, at(x, y) % 255);
  }
  EXPECT_GT(wall, 60);
  const v1::OccupancyGrid small = Must(server.client().ReadOccupancy(map, 50));
  EXPECT_EQ(std::max(small.width(), small.height()), 50);
}

}  // namespace
}  // namespace driftless::harness

// Places that look like others, of which only some are mapped.
#include "tests/end_to_end/scan/scenes.h"

namespace driftless::harness {
namespace {

// A corridor with the same alcove every 6 m, and a cabinet here and there.
sim::World RepeatingCorridor(uint64_t seed) {
  sim::World world;
  std::vector<Eigen::Vector2d> wall;
  for (int bay = 0; bay < 16; ++bay) {
    const double x = 6 * bay;
    wall.insert(wall.end(), {{x, 1.2}, {x + 4, 1.2}, {x + 4, 1.6}, {x + 6, 1.6}});
    if ((bay * bay + seed) % 7 < 2) world.AddBox({x + 0.37 * bay * seed / 8, -1, 0}, 0.6, 0.4);
  }
  return world.AddWalls(wall).AddWalls({{0, -1.2}, {96, -1.2}});
}

TEST(Twins, AStretchThatIsNotMappedIsNotTakenForOneThatIs) {
  TestServer server;
  for (uint64_t seed = 1; seed <= 6; ++seed) {
    sim::Vehicle surveyor = Robot(sim::Route({8, 0, 0}).Forward(22));
    surveyor.planar_lidar->max_range = 8;
    sim::Vehicle visitor = surveyor;
    visitor.name = "visitor";
    visitor.route = sim::Route({56, 0, 0}).Forward(24);
    visitor.start_pose.reset();
    const ReplaySettings settings{.map = server.NewMap()};
    server.Replay(sim::Simulation({RepeatingCorridor(seed), {surveyor}}), seed, settings);
    if (seed % 2 == 0) Must(server.client().FreezeMap(settings.map));
    const sim::Simulation visit({RepeatingCorridor(seed), {visitor}});
    EXPECT_EQ(AccuracyOf(server.Replay(visit, seed, settings).vehicles[0].live, visit).tracked(), 0)
        << "seed " << seed;
  }
}

// Two sites share 70 m of corridor, the same to the centimetre, and each has a yard of its own
// beyond. The first robot reaches its yard only when the other has long since joined and left.
TEST(Twins, AnOldMergeIsUndoneByTheOtherSidesScans) {
  const auto site = [](uint64_t seed) {
    sim::World world = sim::IndoorLoop(90, 12, 1);
    std::erase_if(world.walls,
                  [](const sim::Wall& wall) { return wall.from.x() > 70 || wall.from.y() > 3; });
    for (const sim::Pole& pole :
         sim::PolesAlong(sim::Route({73, 0, 0}).Forward(50), 300, 6, 0.8, seed).poles)
      world.AddBox({pole.position.x(), pole.position.y(), 0}, 0.5, 0.5);
    return world;
  };
  sim::Vehicle stranger = Robot(sim::Route({0, 200, 0}, 2).Forward(120));
  stranger.name = "stranger";
  stranger.start_time = 40;
  stranger.start_pose.reset();
  const sim::Simulation simulation(
      {site(1).Add(site(2), {0, 200, 0}),
       {Robot(sim::Route({0, 0, 0}).Forward(45).Wait(60).Forward(75)), stranger}});
  const Replayed run = TestServer().Replay(simulation, 1);
  EXPECT_EQ(run.vehicles[1].live.back().state(), v1::TRACKING_STATE_TRACKING);
  EXPECT_EQ(AccuracyOf(run.vehicles[1].final, simulation, 1).tracked(), 0);
  EXPECT_EQ(AccuracyOf(run.vehicles[0].live, simulation, 0).tracked(), 1);
  EXPECT_LT(AccuracyOf(run.vehicles[0].final, simulation, 0).worst(), 0.5);
}

}  // namespace
}  // namespace driftless::harness

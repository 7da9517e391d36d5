// Scans that tie several vehicles, or a vehicle and a roadside sensor, into one map.
#include "tests/end_to_end/scan/scenes.h"

namespace driftless::harness {
namespace {

sim::Vehicle Stranger(const sim::Route& route, double start_time = 0) {
  sim::Vehicle stranger = Robot(route);
  stranger.name = "stranger";
  stranger.start_time = start_time;
  stranger.start_pose.reset();
  return stranger;
}

TEST(ScanSharedMap, VehicleWithNoStartPoseJoinsTheMapOnceItSharesAPlace) {
  TestServer server;
  const sim::Route backwards = sim::Route::Laps({{20, 12}, {20, 0}, {0, 0}, {0, 12}}, 1, 1, 1);
  for (uint64_t seed = 1; seed <= 5; ++seed) {
    const sim::Simulation simulation(
        {Office(seed), {Robot(OfficeLaps(1)), Stranger(backwards, 1)}});
    const VehicleRun run = server.Replay(simulation, seed).vehicles[1];
    EXPECT_EQ(run.live.front().state(), v1::TRACKING_STATE_LOCAL);
    EXPECT_EQ(run.live.back().state(), v1::TRACKING_STATE_TRACKING);
    EXPECT_EQ(run.live.back().frame_epoch(), 1);
    EXPECT_LT(AccuracyOf(run.live, simulation, 1).worst(), 0.15);
    EXPECT_EQ(AccuracyOf(run.final, simulation, 1).tracked(), 1);
    EXPECT_LT(AccuracyOf(run.final, simulation, 1).worst(), 0.1);
  }
}

// Two floors with the same corridors, whose doorways and cabinets alone differ.
TEST(ScanSharedMap, LookAlikeSitesNeverMerge) {
  TestServer server;
  const Pose2 elsewhere{200, 0, 0};
  const sim::Route there = sim::Route::Laps({{200, 0}, {220, 0}, {220, 12}, {200, 12}}, 2, 1, 1);
  for (uint64_t seed = 1; seed <= 20; ++seed) {
    const sim::Simulation simulation({Office(seed).Add(Office(100 + seed), elsewhere),
                                      {Robot(OfficeLaps(1)), Stranger(there, 1)}});
    const VehicleRun run = server.Replay(simulation, seed).vehicles[1];
    EXPECT_EQ(AccuracyOf(run.live, simulation, 1).tracked(), 0) << "seed " << seed;
    EXPECT_EQ(AccuracyOf(run.final, simulation, 1).tracked(), 0) << "seed " << seed;
  }
}

// Two sites share a corridor that is the same to the centimetre, and differ beyond it.
TEST(ScanSharedMap, MergeThatLaterScansRefuteIsUndone) {
  const auto site = [](uint64_t seed) {
    sim::World world = sim::IndoorLoop(40, 12, 1);
    std::erase_if(world.walls,
                  [](const sim::Wall& wall) { return wall.from.x() > 24 || wall.from.y() > 3; });
    const sim::World rest = sim::PolesAlong(sim::Route({27, 0, 0}).Forward(25), 150, 6, 0.8, seed);
    for (const sim::Pole& pole : rest.poles)
      world.AddBox({pole.position.x(), pole.position.y(), 0}, 0.5, 0.5);
    return world;
  };
  const sim::Simulation simulation({site(1).Add(site(2), {0, 200, 0}),
                                    {Robot(sim::Route({0, 0, 0}).Forward(50)),
                                     Stranger(sim::Route({0, 200, 0}).Forward(50), 60)}});
  const VehicleRun run = TestServer().Replay(simulation, 1).vehicles[1];
  EXPECT_EQ(During(run.live, 80).front().state(), v1::TRACKING_STATE_TRACKING);
  EXPECT_EQ(run.live.back().state(), v1::TRACKING_STATE_LOCAL);
  EXPECT_EQ(AccuracyOf(run.final, simulation, 1).tracked(), 0);
}

// The messenger passes the sensor and then the corridor of the other vehicle, which stays out of
// the sensor's sight. Both know their start only roughly.
TEST(ScanSharedMap, RoadsideScansHalveTheErrorOfAVehicleThatTheyNeverSee) {
  constexpr sim::StatedPose kRough{.sigma = 0.3, .sigma_yaw = 0.02};
  sim::Vehicle messenger = Robot(OfficeLaps(1));
  messenger.start_pose = kRough;
  sim::Vehicle unseen = Stranger(sim::Route({18, 12, kPi}).Forward(16), 70);
  unseen.start_pose = kRough;
  const sim::Vehicle sensor{.name = "sensor",
                            .route = sim::Route({14, -0.8, 1}).Wait(5),
                            .planar_lidar = sim::PlanarLidar{.field_of_view = 6.26},
                            .station = sim::StatedPose{.sigma = 0.02, .sigma_yaw = 0.002}};
  TestServer server;
  Accuracy alone;
  Accuracy helped;
  for (uint64_t seed = 1; seed <= 30; ++seed) {
    const sim::Simulation without({Office(seed), {messenger, unseen}});
    const sim::Simulation with({Office(seed), {messenger, unseen, sensor}});
    alone.Add(During(server.Replay(without, seed).vehicles[1].live, 76), TruthOf(without, 1));
    helped.Add(During(server.Replay(with, seed).vehicles[1].live, 76), TruthOf(with, 1));
  }
  Report("alone", alone);
  Report("helped", helped);
  EXPECT_EQ(helped.tracked(), 1);
  EXPECT_LT(helped.rmse(), alone.rmse() / 2);
  EXPECT_GE(helped.coverage(), 0.9);
  EXPECT_LE(helped.coverage(), 0.99);
}

TEST(ScanSharedMap, FiftyLapsLeaveAMapNoLargerThanFive) {
  TestServer server;
  const sim::Simulation few({Office(1), {Robot(OfficeLaps(5))}});
  const sim::Simulation many({Office(1), {Robot(OfficeLaps(50))}});
  const v1::MapStatistics five = server.Replay(few, 1).map.statistics();
  const Replayed run = server.Replay(many, 1);
  const v1::MapStatistics& fifty = run.map.statistics();
  EXPECT_LE(fifty.submaps(), 1.5 * five.submaps());
  EXPECT_LE(fifty.anchors(), 1.5 * five.anchors());
  EXPECT_LE(fifty.constraints(), 1.5 * five.constraints());
  EXPECT_LT(AccuracyOf(run.vehicles[0].live, many).worst(), 0.1);
}

TEST(ScanSharedMap, ChangedPlaceReplacesTheOldOne) {
  sim::World before = Office(1);
  for (const double x : {7, 9, 11, 13}) before.AddBox({x, 12.7, 0}, 1, 0.4);
  TestServer server;
  const ReplaySettings settings{.map = server.NewMap()};
  // The most that any cell on the front of the crates reflects.
  const auto crates = [&] {
    const v1::OccupancyGrid grid = Must(server.client().ReadOccupancy(settings.map));
    int most = 0;
    for (int row = 0; row < grid.height(); ++row) {
      for (int column = 0; column < grid.width(); ++column) {
        const double x = grid.origin().x() + (column + 0.5) * grid.cell_size();
        const double y = grid.origin().y() + (row + 0.5) * grid.cell_size();
        if (x < 6 || x > 14 || std::abs(y - 12.5) > 0.15) continue;
        most =
            std::max(most, static_cast<uint8_t>(grid.cells()[row * grid.width() + column]) % 255);
      }
    }
    return most;
  };
  server.Replay(sim::Simulation({before, {Robot(OfficeLaps(1))}}), 1, settings);
  EXPECT_GT(crates(), 60);
  const sim::Simulation after({Office(1), {Robot(OfficeLaps(2))}});
  const Replayed run = server.Replay(after, 2, settings);
  EXPECT_EQ(crates(), 0);
  EXPECT_EQ(AccuracyOf(run.vehicles[0].live, after).tracked(), 1);
  EXPECT_LT(AccuracyOf(run.vehicles[0].live, after).worst(), 0.1);
}

}  // namespace
}  // namespace driftless::harness

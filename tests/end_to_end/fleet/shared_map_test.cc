#include "client/sim/traffic.h"
#include "tests/end_to_end/landmarks/scenes.h"

namespace driftless::harness {
namespace {

sim::Route Ring(int laps) { return sim::Route::Laps(sim::Rectangle(45, 25), laps, 5, 6); }

sim::Vehicle Mapper(const std::string& name, const sim::Route& route) {
  return {.name = name,
          .route = route,
          .period = 0.2,
          .odometer = sim::Odometer{},
          .landmarks = sim::LandmarkDetector{.sight = {.max_range = 10}},
          .start_pose = sim::StatedPose{.sigma = 0.01, .sigma_yaw = 0.001}};
}

// It starts on the far side of the ring, and does not know where.
sim::Vehicle Stranger(double start_time) {
  sim::Vehicle vehicle = Mapper("stranger", sim::Route({38, 25, kPi}, 5)
                                                .Forward(32)
                                                .Turn(kPi / 2, 6)
                                                .Forward(13)
                                                .Turn(kPi / 2, 6)
                                                .Forward(30));
  vehicle.start_pose.reset();
  vehicle.start_time = start_time;
  return vehicle;
}

sim::World RingOfPoles(int seed) { return sim::PolesAlong(Ring(1), 60, 8, 2, seed); }

TEST(MergingTest, AVehicleIsLocalUntilSharedLandmarksTieItIn) {
  TestServer server;
  for (int seed = 0; seed < 5; ++seed) {
    const sim::Simulation simulation(
        {RingOfPoles(seed), {Mapper("mapper", Ring(1)), Stranger(30)}});
    const VehicleRun run = server.Replay(simulation, seed).vehicles[1];
    EXPECT_EQ(run.live.front().state(), v1::TRACKING_STATE_LOCAL);
    EXPECT_EQ(run.live.back().frame_epoch(), 1) << seed;
    EXPECT_GT(AccuracyOf(run.live, simulation, 1).tracked(), 0.6) << seed;
    EXPECT_LT(AccuracyOf(run.final, simulation, 1).worst(), 0.6) << seed;
  }
}

TEST(MergingTest, ACrowdSharesOneCopyOfEachLandmark) {
  const sim::Town town(6);
  const sim::Vehicle model{.period = 0.2,
                           .odometer = sim::Odometer{},
                           .landmarks = sim::LandmarkDetector{},
                           .start_pose = sim::StatedPose{}};
  const sim::Simulation simulation({town.world(), town.Circling(model, 36, 1)});
  TestServer server;
  const Replayed run = server.Replay(simulation, 1);
  const double poles = simulation.world().poles.size();
  EXPECT_NEAR(run.map.statistics().landmarks(), poles, 0.03 * poles);
  Accuracy live;
  for (size_t i = 0; i < run.vehicles.size(); ++i)
    live.Add(run.vehicles[i].live, TruthOf(simulation, i));
  // Alone, a start pose's heading would put a vehicle 0.6 m out at the far side of its block.
  EXPECT_LT(live.rmse(), 0.25);
  EXPECT_GT(live.coverage(), 0.9);
  EXPECT_LT(live.spread(), 2);
}

TEST(MergingTest, TwoLookAlikeSitesNeverMerge) {
  TestServer server;
  for (int seed = 0; seed < 20; ++seed) {
    // The second site has the same roads, and half of its poles stand where the first's do.
    sim::World twin = RingOfPoles(seed);
    const sim::World other = RingOfPoles(seed + 100);
    std::copy_n(other.poles.begin(), twin.poles.size() / 2, twin.poles.begin());
    const auto mapper =
        sim::Simulation({RingOfPoles(seed), {Mapper("mapper", Ring(1))}}).Record(0, seed);
    const auto stranger = sim::Simulation({twin, {Stranger(30)}}).Record(0, seed);
    const VehicleRun run = server.Replay({mapper.get(), stranger.get()}).vehicles[1];
    EXPECT_EQ(CountState(run.live, v1::TRACKING_STATE_TRACKING), 0) << seed;
  }
}

TEST(MergingTest, AMergeIsUndoneWhenTheSitesTurnOutToDiffer) {
  // Only the first side of the stranger's drive is a copy.
  sim::World twin = RingOfPoles(1);
  std::erase_if(twin.poles, [](const sim::Pole& pole) {
    return pole.position.y() < 16 || pole.position.x() < 12;
  });
  for (const sim::Pole& pole : RingOfPoles(2).poles) {
    if (pole.position.y() < 16 || pole.position.x() < 12) twin.poles.push_back(pole);
  }
  sim::Vehicle visitor = Stranger(30);
  visitor.route.Forward(3).Turn(kPi / 2, 6).Forward(5);
  const auto mapper = sim::Simulation({RingOfPoles(1), {Mapper("mapper", Ring(1))}}).Record(0, 1);
  const auto stranger = sim::Simulation({twin, {visitor}}).Record(0, 1);
  const VehicleRun run = TestServer().Replay({mapper.get(), stranger.get()}).vehicles[1];
  EXPECT_GT(CountState(run.live, v1::TRACKING_STATE_TRACKING), 0);
  EXPECT_EQ(run.live.back().state(), v1::TRACKING_STATE_LOCAL);
  EXPECT_EQ(run.live.back().frame_epoch(), 2);
}

std::string DescribeMap(const TestServer& server, const std::string& map) {
  v1::MapStatistics contents = Must(server.client().GetMap(map)).statistics();
  // This counts visitors' closures too.
  contents.clear_closures_accepted();
  std::string text = contents.DebugString();
  EXPECT_TRUE(server.client()
                  .ReadLandmarks(
                      map, [&](const v1::MapLandmark& landmark) { text += landmark.DebugString(); })
                  .ok());
  return text;
}

TEST(FrozenLandmarksTest, LocalizeAStrangerAgainAfterItIsCarriedAndStayUnchanged) {
  TestServer server;
  const ReplaySettings settings{.map = server.NewMap()};
  sim::World world = RingOfPoles(3);
  server.Replay(sim::Simulation({world, {Mapper("mapper", Ring(1))}}), 3, settings);
  Must(server.client().FreezeMap(settings.map));
  const std::string before = DescribeMap(server, settings.map);

  world.poles.push_back({{20, 27.5}});
  sim::Vehicle visitor = Stranger(0);
  visitor.route = sim::Route({38, 25, kPi}, 5)
                      .Forward(30)
                      .CarryTo({6, 0, 0})
                      .Forward(33)
                      .Turn(kPi / 2, 6)
                      .Forward(13)
                      .Turn(kPi / 2, 6)
                      .Forward(30);
  const sim::Simulation simulation({world, {visitor}});
  const VehicleRun run = server.Replay(simulation, 3, settings).vehicles[0];
  for (const auto& [from, to] : {std::pair(5.0, 5.9), {17.0, 99.0}}) {
    const Accuracy accuracy = AccuracyOf(During(run.live, from, to), simulation);
    EXPECT_EQ(accuracy.tracked(), 1) << from;
    EXPECT_LT(accuracy.worst(), 0.6) << from;
    EXPECT_GT(accuracy.coverage(), 0.9) << from;
  }
  EXPECT_EQ(DescribeMap(server, settings.map), before);
}

TEST(LifelongLandmarksTest, FiftyLapsLeaveAMapLittleLargerThanFiveDo) {
  TestServer server;
  const auto drive = [&](int laps) {
    const sim::Simulation simulation({RingOfPoles(4), {Mapper("mapper", Ring(laps))}});
    const Replayed run = server.Replay(simulation, 4);
    const Accuracy last_lap = AccuracyOf(std::span(run.vehicles[0].live).last(130), simulation);
    EXPECT_LT(last_lap.rmse(), 0.2) << laps;
    EXPECT_GE(last_lap.coverage(), 0.9) << laps;
    EXPECT_LT(AccuracyOf(run.vehicles[0].final, simulation).worst(), 0.4) << laps;
    return run.map.statistics();
  };
  const v1::MapStatistics five = drive(5);
  const v1::MapStatistics fifty = drive(50);
  EXPECT_LE(fifty.anchors(), 1.5 * five.anchors());
  EXPECT_LE(fifty.landmarks(), 1.5 * five.landmarks());
  EXPECT_LE(fifty.constraints(), 1.5 * five.constraints());
}

TEST(LifelongLandmarksTest, APoleThatHasMovedIsForgottenWhereItWas) {
  TestServer server;
  const ReplaySettings settings{.map = server.NewMap()};
  sim::World world = RingOfPoles(5);
  const auto has_landmark_at = [&](const Eigen::Vector2d& place) {
    bool found = false;
    EXPECT_TRUE(server.client()
                    .ReadLandmarks(settings.map,
                                   [&](const v1::MapLandmark& landmark) {
                                     found |= std::hypot(
                                                  landmark.position().mean().x() - place.x(),
                                                  landmark.position().mean().y() - place.y()) < 0.5;
                                   })
                    .ok());
    return found;
  };
  const Eigen::Vector2d old_place = world.poles[0].position;
  server.Replay(sim::Simulation({world, {Mapper("before", Ring(3))}}), 5, settings);
  ASSERT_TRUE(has_landmark_at(old_place));
  world.poles[0].position.x() += 1;
  server.Replay(sim::Simulation({world, {Mapper("after", Ring(7))}}), 6, settings);
  EXPECT_FALSE(has_landmark_at(old_place));
  EXPECT_TRUE(has_landmark_at(world.poles[0].position));
}

TEST(LifelongFixesTest, LapsOnGnssAloneDoNotGrowTheMap) {
  TestServer server;
  const auto drive = [&](int laps) {
    sim::Vehicle vehicle = Mapper("bus", Ring(laps));
    vehicle.landmarks.reset();
    vehicle.gnss = sim::GnssReceiver{.sigma = 0.1, .offset_sigma = 0.2, .every = 5};
    const sim::Simulation simulation({{}, {vehicle}});
    const Replayed run = server.Replay(simulation, 7);
    EXPECT_LT(AccuracyOf(run.vehicles[0].final, simulation).rmse(), 0.4) << laps;
    EXPECT_GE(AccuracyOf(run.vehicles[0].live, simulation).coverage(), 0.9) << laps;
    return run.map.statistics().anchors();
  };
  EXPECT_LE(drive(50), 1.5 * drive(5));
}

}  // namespace
}  // namespace driftless::harness

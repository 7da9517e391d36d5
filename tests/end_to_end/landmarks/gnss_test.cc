#include "tests/end_to_end/landmarks/scenes.h"

namespace driftless::harness {
namespace {

// Three minutes round a block, with a receiver that gives no heading.
sim::Vehicle GnssVehicle(const sim::GnssReceiver& receiver) {
  return {.route = sim::Route::Laps(sim::Rectangle(300, 160), 1, 5, 15),
          .period = 0.5,
          .odometer = sim::Odometer{},
          .gnss = receiver};
}

TEST(GnssTest, IsHonestWithAWanderingOffsetALeverArmAndOutliers) {
  TestServer server;
  const sim::Simulation simulation(
      {{}, {GnssVehicle({.lever_arm = {2, 1}, .outlier_share = 0.05, .every = 2})}});
  Accuracy live;
  for (int seed = 0; seed < 30; ++seed) {
    live.Add(During(server.Replay(simulation, seed).vehicles[0].live, 10, 999),
             TruthOf(simulation, 0));
  }
  EXPECT_GT(live.tracked(), 0.99);
  EXPECT_TRUE(IsHonest(live));
  EXPECT_LT(live.worst(), 6);
}

TEST(GnssTest, IgnoresTwentySecondsOfFixesFarOffAfterALongOutage) {
  const sim::Simulation simulation(
      {{},
       {GnssVehicle(
           {.outages = {{70, 50}}, .displacements = {{{120, 20}, {700, 0}}}, .every = 2})}});
  const VehicleRun run = TestServer().Replay(simulation, 1).vehicles[0];
  EXPECT_EQ(AccuracyOf(During(run.live, 10, 999), simulation).tracked(), 1);
  EXPECT_LT(AccuracyOf(During(run.live, 10, 999), simulation).worst(), 40);
  EXPECT_LT(AccuracyOf(During(run.live, 145, 999), simulation).worst(), 4);
}

TEST(GnssTest, AcceptsGoodFixesAfterABadStart) {
  TestServer server;
  sim::Vehicle wrong_pose = GnssVehicle({.every = 2});
  wrong_pose.start_pose = {.blunder = {30, 40, 1}};
  for (const sim::Vehicle& vehicle :
       {wrong_pose, GnssVehicle({.displacements = {{{0, 10}, {700, 0}}}, .every = 2})}) {
    const sim::Simulation simulation({{}, {vehicle}});
    const VehicleRun run = server.Replay(simulation, 2).vehicles[0];
    EXPECT_EQ(AccuracyOf(During(run.live, 30, 999), simulation).tracked(), 1);
    EXPECT_LT(AccuracyOf(During(run.live, 30, 999), simulation).worst(), 4);
    EXPECT_LT(AccuracyOf(run.final, simulation).worst(), 4);
  }
}

TEST(GnssTest, AVehicleThatIsCarriedElsewhereIsLostAndThenFound) {
  sim::Vehicle vehicle = GnssVehicle({.every = 2});
  vehicle.route = sim::Route({}, 5).Forward(400).CarryTo({-500, 900, 2}).Forward(500);
  const sim::Simulation simulation({{}, {vehicle}});
  const VehicleRun run = TestServer().Replay(simulation, 3).vehicles[0];
  EXPECT_GT(CountState(During(run.live, 80, 145), v1::TRACKING_STATE_LOST), 0);
  EXPECT_EQ(AccuracyOf(During(run.live, 145, 999), simulation).tracked(), 1);
  EXPECT_LT(AccuracyOf(During(run.live, 145, 999), simulation).worst(), 4);
  EXPECT_LT(AccuracyOf(During(run.final, 85, 999), simulation).worst(), 4);
}

TEST(GnssTest, AMapThatIsGeoReferencedLateMovesOverWithItsLandmarks) {
  const Pose2 site{455'000, 5'425'000, 2};
  sim::Vehicle vehicle =
      GnssVehicle({.sigma = 0.02, .offset_sigma = 0.03, .outages = {{0, 30}}, .every = 5});
  vehicle.route = sim::Route(site, 5).Forward(100).Turn(1, 20).Forward(130);
  vehicle.period = 0.2;
  vehicle.landmarks = sim::LandmarkDetector{};
  const sim::Simulation simulation({sim::PolesAlong(vehicle.route, 80, 10, 2, 1), {vehicle}});
  TestServer server;
  const std::string map = server.NewMap();
  const VehicleRun run = server.Replay(simulation, 4, ReplaySettings{.map = map}).vehicles[0];

  EXPECT_EQ(run.live.back().frame_epoch(), run.live.front().frame_epoch() + 1);
  EXPECT_EQ(AccuracyOf(run.final, simulation).tracked(), 1);
  EXPECT_LT(AccuracyOf(run.final, simulation).worst(), 2);
  int found = 0;
  ASSERT_TRUE(server.client()
                  .ReadLandmarks(map,
                                 [&](const v1::MapLandmark& landmark) {
                                   const Eigen::Vector2d position(landmark.position().mean().x(),
                                                                  landmark.position().mean().y());
                                   found += std::ranges::any_of(
                                       simulation.world().poles, [&](const sim::Pole& pole) {
                                         return (pole.position - position).norm() < 2;
                                       });
                                 })
                  .ok());
  EXPECT_NEAR(found, 80, 3);
}

TEST(GnssTest, FixesAloneStillGiveAPose) {
  sim::Vehicle vehicle = GnssVehicle({.every = 2});
  const sim::Simulation simulation({{}, {vehicle}});
  MemoryRecording source(*simulation.Record(0, 5));
  TestServer server;
  v1::OpenSession open = source.header();
  open.set_map("site");
  open.set_vehicle("phone");
  open.set_lockstep(true);
  client::Session session = Must(server.client().Open(open));
  std::vector<v1::Estimate> live;
  for (v1::Measurement& measurement : source.measurements()) {
    measurement.clear_odometry();
    if (measurement.has_fix()) live.push_back(Must(session.Localize(measurement)));
    Must(server.client().SettleMap("site"));
  }
  EXPECT_GT(AccuracyOf(During(live, 10, 999), simulation).tracked(), 0.95);
  EXPECT_LT(AccuracyOf(During(live, 10, 999), simulation).rmse(), 3);
}

}  // namespace
}  // namespace driftless::harness

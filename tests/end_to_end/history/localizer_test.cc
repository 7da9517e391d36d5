// Vehicles in a frozen map, which localize in their own sessions.
#include "tests/end_to_end/history/scenes.h"
#include "tests/end_to_end/roads/town.h"

namespace driftless::harness {
namespace {

Replayed ReplayFrozen(TestServer& server, const sim::Simulation& simulation, uint64_t seed,
                      const std::string& roads = "") {
  const std::string map = server.NewMap();
  Must(server.client().FreezeMap(map));
  if (!roads.empty()) server.UploadRoads(map, "roads.csv", roads);
  Replayed run =
      server.Replay(simulation, seed, ReplaySettings{.map = map, .with_covariance = true});
  Must(server.client().DeleteMap(map));
  return run;
}

TEST(Localizer, PutsNothingIntoTheJournalAndLittleIntoTheStore) {
  DurableServer server;
  server.Start();
  const sim::Simulation simulation({Office(4), {Robot(OfficeLaps(2))}});
  Drive(server.Connect(), "site", simulation, 1).Until(1);
  ASSERT_TRUE(
      Eventually([&] { return Must(server.Connect().GetMap("site")).open_session_count() == 0; }));
  const int64_t history = Must(server.Connect().FreezeMap("site")).history_bytes();
  server.Stop(SIGTERM);
  const int64_t journal = server.Query("SELECT sum(length(bytes)) FROM records WHERE kind = 2");

  server.Start();
  Drive visitor(server.Connect(), "site", simulation, 2);
  EXPECT_LT(AccuracyOf(visitor.Until(1), simulation).worst(), 0.2);
  Must(visitor.session().Close());
  EXPECT_LT(Must(server.Connect().SettleMap("site")).history_bytes() - history,
            20 * visitor.sent());
  server.Stop(SIGTERM);
  EXPECT_EQ(server.Query("SELECT sum(length(bytes)) FROM records WHERE kind = 2"), journal);
}

TEST(Localizer, CarriesItsWholeBeliefFromOneWindowToTheNext) {
  TestServer server;
  // Five windows of dead reckoning, which a learning map does in one piece.
  std::vector<v1::Measurement> poses = StraightDrive(10'000);
  poses[0] = WithStart(poses[0], 5, 5);
  const auto last_reply = [&](bool frozen) {
    const std::string map = server.NewMap(FromText<v1::MapOptions>("lost_sigma: 1e6"));
    if (frozen) Must(server.client().FreezeMap(map));
    MemoryRecording drive("robot", poses);
    const VehicleRun run =
        server.Replay({&drive}, ReplaySettings{.map = map, .settle_every = 20}).vehicles[0];
    EXPECT_EQ(run.final.size(), poses.size());
    return run.live.back();
  };
  const v1::Estimate whole = last_reply(false);
  const v1::Estimate windowed = last_reply(true);
  EXPECT_EQ(windowed.state(), v1::TRACKING_STATE_TRACKING);
  EXPECT_NEAR(windowed.map_from_body().x(), whole.map_from_body().x(), 1e-3);
  EXPECT_NEAR(windowed.covariance().xx() / whole.covariance().xx(), 1, 0.03);
  EXPECT_NEAR(windowed.covariance().yy() / whole.covariance().yy(), 1, 0.03);
}

TEST(Localizer, IncludesTheMapsOwnErrorInItsCovariance) {
  TestServer server;
  Accuracy live;
  for (int seed = 0; seed < 40; ++seed) {
    const ReplaySettings settings{.map = server.NewMap()};
    sim::Vehicle surveyor = Tug("surveyor", 1);
    // The whole map is out by some half a metre, and a visitor fits it to a few centimetres.
    surveyor.start_pose = sim::StatedPose{.sigma = 0.5, .sigma_yaw = 0.01};
    server.Replay(sim::Simulation({YardPoles(seed), {surveyor}}), seed, settings);
    Must(server.client().FreezeMap(settings.map));
    sim::Vehicle visitor = Tug("visitor", 1);
    visitor.start_pose.reset();
    const sim::Simulation simulation({YardPoles(seed), {visitor}});
    live.Add(server.Replay(simulation, seed + 100, settings).vehicles[0].live,
             TruthOf(simulation, 0));
  }
  EXPECT_GT(live.tracked(), 0.8);
  EXPECT_GT(live.rmse(), 0.4);
  EXPECT_GT(live.coverage(), 0.88);
  EXPECT_LT(live.spread(), 1.5);
}

TEST(Localizer, FollowsTheRoadsAndStaysHonest) {
  TestServer server;
  const sim::Simulation simulation({{}, {TownCar(TownTour())}});
  Accuracy live;
  for (int seed = 0; seed < 8; ++seed)
    live.Add(ReplayFrozen(server, simulation, seed, RoadTable().Town().csv()).vehicles[0].live,
             TruthOf(simulation, 0));
  EXPECT_GT(live.tracked(), 0.9);
  EXPECT_LT(live.rmse(), 2.5);
  EXPECT_GT(live.coverage(), 0.9);
}

sim::Vehicle Pilot(const std::optional<sim::VehicleDetector>& detector) {
  return {.name = "pilot",
          .route = sim::Route({}, 3).Forward(60).Turn(kPi / 2, 15).Forward(60),
          .odometer = sim::Odometer{},
          .sightings = detector,
          .gnss = sim::GnssReceiver{.sigma = 0.02, .offset_sigma = 0.04, .every = 5},
          .start_pose = sim::StatedPose{}};
}

sim::Vehicle Escort() {
  return {.name = "escort",
          .route = sim::Route({-8, 3, 0}, 3).Forward(68).Turn(kPi / 2, 12).Forward(50),
          .start_time = 0.037,
          .period = 0.13,
          .odometer = sim::Odometer{},
          .start_pose = sim::StatedPose{}};
}

TEST(Localizer, IsCorrectedBySightingsInEitherDirection) {
  using Detector = sim::VehicleDetector;
  TestServer server;
  sim::Vehicle watching = Escort();
  watching.sightings = Detector{};
  const auto accuracy_of = [&](const sim::Vehicle& pilot, const sim::Vehicle& escort) {
    const sim::Simulation simulation({{}, {pilot, escort}});
    Accuracy live;
    for (int seed = 0; seed < 15; ++seed)
      live.Add(ReplayFrozen(server, simulation, seed).vehicles[1].live, TruthOf(simulation, 1));
    return live;
  };
  const double alone = accuracy_of(Pilot(std::nullopt), Escort()).rmse();
  for (const Accuracy& live :
       {accuracy_of(Pilot(Detector{}), Escort()),
        accuracy_of(Pilot(Detector{.form = Detector::kRelativePose, .named = false}), Escort()),
        accuracy_of(Pilot(std::nullopt), watching)}) {
    EXPECT_LT(live.rmse(), alone / 4);
    EXPECT_GT(live.coverage(), 0.9);
    EXPECT_LT(live.spread(), 2);
  }
}

TEST(Localizer, IsPlacedByARoadsideSensor) {
  const sim::Vehicle station{.name = "station",
                             .route = sim::Route({20, -8, kPi / 2}).Wait(20),
                             .sightings = sim::VehicleDetector{},
                             .station = sim::StatedPose{.sigma = 0.03, .sigma_yaw = 0.002}};
  sim::Vehicle stranger = Escort();
  stranger.start_pose.reset();
  const sim::Simulation simulation({{}, {station, stranger}});
  TestServer server;
  const VehicleRun run = ReplayFrozen(server, simulation, 1).vehicles[1];
  EXPECT_EQ(run.live.front().state(), v1::TRACKING_STATE_LOCAL);
  const Accuracy passing = AccuracyOf(During(run.live, 10, 18), simulation, 1);
  EXPECT_EQ(passing.tracked(), 1);
  EXPECT_LT(passing.worst(), 0.5);
}

}  // namespace
}  // namespace driftless::harness

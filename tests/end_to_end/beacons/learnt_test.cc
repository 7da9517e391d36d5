// Beacons that nobody has surveyed.
#include "tests/end_to_end/beacons/scenes.h"
#include "tests/end_to_end/harness/programs.h"

namespace driftless::harness {
namespace {

double WorstBeacon(const TestServer& server, const std::string& map, const sim::World& world) {
  const std::map<std::string, Eigen::Vector2d> learnt = BeaconsOf(server, map);
  if (learnt.size() != world.beacons.size()) return INFINITY;
  double worst = 0;
  for (size_t i = 0; i < world.beacons.size(); ++i)
    worst = std::max(worst, (learnt.at(sim::BeaconId(i)) - world.beacons[i]).norm());
  return worst;
}

// It has no start pose, and drives the other way round.
sim::Vehicle Stranger() {
  sim::Vehicle vehicle = BeaconHall().vehicles[0];
  vehicle.name = "stranger";
  vehicle.route = sim::Route::Laps({{35, 20}, {35, 5}, {5, 5}, {5, 20}}, 1, 2, 3);
  vehicle.start_pose.reset();
  return vehicle;
}

TEST(LearntBeacons, AreFoundOnTheRightSideAndStopTheDrift) {
  TestServer server;
  sim::Scenario scenario = BeaconHall(2);
  scenario.vehicles[0].radio->reflected_share = 0.15;
  const sim::Simulation simulation(scenario);
  Accuracy live;
  for (int seed = 0; seed < 20; ++seed) {
    const ReplaySettings settings{.map = server.NewMap()};
    const Replayed run = server.Replay(simulation, seed, settings);
    live.Add(run.vehicles[0].live, TruthOf(simulation, 0));
    EXPECT_EQ(run.map.statistics().landmarks(), 5) << seed;
    // The nearest mirror image is 8 m from its beacon.
    EXPECT_LT(WorstBeacon(server, settings.map, scenario.world), 2) << seed;
    EXPECT_LT(AccuracyOf(std::span(run.vehicles[0].live).last(1), simulation).worst(), 0.4) << seed;
  }
  EXPECT_TRUE(IsWithin(live, 0.6));
}

TEST(LearntBeacons, AreNotGuessedFromAStraightPath) {
  TestServer server;
  sim::Scenario scenario = BeaconHall();
  scenario.vehicles[0].route = sim::Route({-20, 0, 0}, 2).Forward(80);
  scenario.vehicles[0].radio->lever_arm.setZero();
  for (int seed = 0; seed < 10; ++seed)
    EXPECT_EQ(server.Replay(sim::Simulation(scenario), seed).map.statistics().landmarks(), 0);
}

TEST(LearntBeacons, JoinTwoVehiclesThatSetOffTogether) {
  TestServer server;
  sim::Scenario scenario = BeaconHall();
  scenario.vehicles.push_back(Stranger());
  const sim::Simulation simulation(scenario);
  for (int seed = 0; seed < 5; ++seed) {
    const ReplaySettings settings{.map = server.NewMap()};
    const Accuracy stranger =
        AccuracyOf(server.Replay(simulation, seed, settings).vehicles[1].final, simulation, 1);
    EXPECT_EQ(stranger.tracked(), 1) << seed;
    EXPECT_LT(stranger.worst(), 1.5) << seed;
    EXPECT_LT(WorstBeacon(server, settings.map, scenario.world), 2) << seed;
  }
}

TEST(LearntBeacons, PlaceAVisitorInAFrozenMapWhoseErrorItsCovarianceIncludes) {
  TestServer server;
  const sim::Simulation survey(BeaconHall());
  const sim::Simulation visit({survey.world(), {Stranger()}});
  Accuracy live;
  for (int seed = 0; seed < 20; ++seed) {
    const ReplaySettings settings{.map = server.NewMap()};
    server.Replay(survey, seed, settings);
    Must(server.client().FreezeMap(settings.map));
    const auto published = BeaconsOf(server, settings.map);
    live.Add(During(server.Replay(visit, seed + 100, settings).vehicles[0].live, 5),
             TruthOf(visit, 0));
    EXPECT_EQ(BeaconsOf(server, settings.map), published);
  }
  EXPECT_TRUE(IsWithin(live, 0.6));
}

TEST(LearntBeacons, OneThatHasBeenMovedIsMovedInTheNextRevision) {
  TestServer server;
  // The moved beacon can keep the vehicle from being placed for a third of the first lap.
  sim::Scenario scenario = BeaconHall(2);
  for (int seed = 0; seed < 3; ++seed) {
    const ReplaySettings settings{.map = server.NewMap()};
    server.Replay(sim::Simulation(BeaconHall()), seed, settings);
    Must(server.client().PublishMap(settings.map));
    EXPECT_LT(WorstBeacon(server, settings.map, BeaconHall().world), 2) << seed;
    scenario.world.beacons[4] = {25, 8};
    scenario.vehicles[0].start_pose.reset();
    const sim::Simulation later(scenario);
    const Accuracy live =
        AccuracyOf(server.Replay(later, seed + 100, settings).vehicles[0].live, later);
    EXPECT_GT(live.tracked(), 0.7) << seed;
    EXPECT_LT(live.worst(), 2) << seed;
    Must(server.client().PublishMap(settings.map));
    EXPECT_LT(WorstBeacon(server, settings.map, scenario.world), 2) << seed;
  }
}

TEST(LearntBeacons, MoveOntoASurveyThatComesLater) {
  TestServer server;
  sim::Scenario scenario = BeaconHall();
  scenario.vehicles[0].start_pose.reset();
  const sim::Simulation simulation(scenario);
  const ReplaySettings settings{.map = server.NewMap()};
  const int64_t session = server.Replay(simulation, 1, settings).vehicles[0].session.session_id();
  UploadBeacons(server, settings.map, scenario.world);
  Must(server.client().SettleMap(settings.map, /*optimize=*/true));
  std::vector<v1::TrajectoryPose> path;
  Must(server.client().ReadTrajectory(settings.map, session, true,
                                      [&](const auto& pose) { path.push_back(pose); }));
  EXPECT_EQ(AccuracyOf(path, simulation).tracked(), 1);
  EXPECT_LT(AccuracyOf(path, simulation).rmse(), 0.15);
  EXPECT_LT(WorstBeacon(server, settings.map, scenario.world), 0.05);
}

TEST(LearntBeacons, SurviveABackupWithTheirRanges) {
  TestServer server;
  const TempFolder folder;
  const sim::Simulation simulation(BeaconHall());
  server.Replay(simulation, 1, ReplaySettings{.map = "site"});
  Must(server.client().ExportMap("site", folder.Path("site.driftless")));
  Must(server.client().ImportMap("copy", folder.Path("site.driftless")));
  EXPECT_NEAR(WorstBeacon(server, "copy", simulation.world()),
              WorstBeacon(server, "site", simulation.world()), 0.01);
}

}  // namespace
}  // namespace driftless::harness

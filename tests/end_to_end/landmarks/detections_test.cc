#include "tests/end_to_end/landmarks/scenes.h"

namespace driftless::harness {
namespace {

sim::Scenario YardLaps(int laps, int seed) {
  const sim::Route route = sim::Route::Laps(sim::Rectangle(60, 40), laps, 4, 6);
  return {sim::PolesAlong(route, 70, 10, 2, seed),
          {{.route = route,
            .odometer = sim::Odometer{},
            .landmarks = sim::LandmarkDetector{.sight = {.max_range = 12, .miss_share = 0.1}},
            .start_pose = sim::StatedPose{.sigma = 0.02, .sigma_yaw = 0.002}}}};
}

Replayed ReplayWithSurvey(TestServer& server, const sim::Simulation& simulation, int seed) {
  const std::string map = server.NewMap();
  server.UploadLandmarks(map, "poles.csv", SurveyOf(simulation.world().poles));
  return server.Replay(simulation, seed, ReplaySettings{.map = map});
}

TEST(DetectionsTest, ASurveyThatOnlyVisitorsHaveSeenIsReplacedWhole) {
  TestServer server;
  const sim::Simulation simulation(YardLaps(1, 0));
  const std::string map = server.NewMap();
  for (int visit = 0; visit < 2; ++visit) {
    server.UploadLandmarks(map, "poles.csv", SurveyOf(simulation.world().poles));
    Must(server.client().FreezeMap(map));
    const Replayed run = server.Replay(simulation, visit, ReplaySettings{.map = map});
    EXPECT_EQ(run.map.statistics().landmarks(), 70);
    EXPECT_LT(AccuracyOf(run.vehicles[0].live, simulation).rmse(), 0.2);
    Must(server.client().UnfreezeMap(map));
  }
}

TEST(DetectionsTest, BecomeOneLandmarkForEachPoleOverTwoLaps) {
  TestServer server;
  Accuracy live;
  for (int seed = 0; seed < 10; ++seed) {
    const sim::Simulation simulation(YardLaps(2, seed));
    const Replayed run = server.Replay(simulation, seed);
    EXPECT_NEAR(run.map.statistics().landmarks(), 70, 3) << seed;
    live.Add(run.vehicles[0].live, TruthOf(simulation, 0));
  }
  EXPECT_LT(live.rmse(), 0.4);
  EXPECT_GE(live.coverage(), 0.9);
  EXPECT_LT(live.spread(), 2);
}

TEST(DetectionsTest, AWrongIdIsNotBelieved) {
  TestServer server;
  sim::Scenario scenario = YardLaps(2, 1);
  scenario.vehicles[0].landmarks->ids = true;
  scenario.vehicles[0].landmarks->wrong_id_share = 0.05;
  const sim::Simulation simulation(scenario);
  EXPECT_LT(AccuracyOf(server.Replay(simulation, 1).vehicles[0].final, simulation).worst(), 0.5);
}

TEST(DetectionsTest, FindASurveyByGeometryAloneWithNoStartPose) {
  TestServer server;
  for (int seed = 0; seed < 5; ++seed) {
    sim::Scenario scenario = YardLaps(1, seed);
    scenario.vehicles[0].start_pose.reset();
    const sim::Simulation simulation(scenario);
    const std::vector<v1::Estimate> live =
        ReplayWithSurvey(server, simulation, seed).vehicles[0].live;
    EXPECT_EQ(live.front().state(), v1::TRACKING_STATE_LOCAL);
    EXPECT_NE(live.front().frame_epoch(), live.back().frame_epoch());
    EXPECT_GT(AccuracyOf(live, simulation).tracked(), 0.8) << seed;
    EXPECT_LT(AccuracyOf(live, simulation).worst(), 0.3) << seed;
  }
}

TEST(DetectionsTest, NeverPlaceAVehicleOnASurveyOfIdenticalRows) {
  TestServer server;
  sim::Scenario scenario{sim::PoleGrid(30, 6, 5), YardLaps(1, 0).vehicles};
  scenario.vehicles[0].route = sim::Route({20, 15, 0}, 4).Forward(100);
  scenario.vehicles[0].start_pose.reset();
  const std::vector<v1::Estimate> live =
      ReplayWithSurvey(server, sim::Simulation(scenario), 0).vehicles[0].live;
  EXPECT_EQ(CountState(live, v1::TRACKING_STATE_TRACKING), 0);
}

TEST(DetectionsTest, OverruleAStartPoseThatIsOneOrFiftyMetresWrong) {
  TestServer server;
  for (const double blunder : {1.0, 50.0}) {
    sim::Scenario scenario = YardLaps(1, 2);
    scenario.vehicles[0].start_pose->blunder = {0, -blunder, 0};
    const sim::Simulation simulation(scenario);
    const VehicleRun run = ReplayWithSurvey(server, simulation, 2).vehicles[0];
    EXPECT_EQ(AccuracyOf(During(run.live, 20, 99), simulation).tracked(), 1) << blunder;
    EXPECT_LT(AccuracyOf(During(run.live, 20, 99), simulation).worst(), 0.3) << blunder;
  }
}

TEST(DetectionsTest, RecoverAfterWheelsThatStall) {
  TestServer server;
  sim::Scenario scenario = YardLaps(1, 3);
  scenario.vehicles[0].route = sim::Route(scenario.vehicles[0].route.At(0), 1)
                                   .Forward(8)
                                   .Speed(4)
                                   .Forward(16)
                                   .Turn(kPi / 2, 6)
                                   .Forward(28);
  scenario.vehicles[0].odometer->faults = {{sim::OdometryFault::kStall, {3, 3}}};
  const sim::Simulation simulation(scenario);
  const VehicleRun run = ReplayWithSurvey(server, simulation, 3).vehicles[0];
  EXPECT_LT(AccuracyOf(std::span(run.live).last(20), simulation).worst(), 0.3);
}

TEST(DetectionsTest, AClosureOntoALookAlikeIsRetracted) {
  // The route ends near its start. Three poles there have been copied 2.5 m aside, where the
  // vehicle meets them first, and its drift is large enough for that to pass.
  const sim::Route route = sim::Route::Laps(sim::Rectangle(120, 60), 1, 4, 6).Forward(40);
  const sim::World ahead = sim::PolesAlong(sim::Route({72, 0, 0}).Forward(28), 25, 7, 1.5, 4);
  const std::vector<sim::Pole> trio = {{{61, 3}}, {{62.5, -4}}, {{63.7, 1.8}}};
  sim::Vehicle vehicle = YardLaps(1, 0).vehicles[0];
  vehicle.route = route;
  vehicle.landmarks->sight = {.max_range = 6};

  sim::World first = ahead;
  sim::World second = ahead;
  for (const sim::Pole& pole : trio) {
    first.poles.push_back(pole);
    second.poles.push_back({pole.position + Eigen::Vector2d(-2.5, 0)});
  }
  const sim::Simulation before({first, {vehicle}});
  MemoryRecording recording(*before.Record(0, 4));
  MemoryRecording later(*sim::Simulation({second, {vehicle}}).Record(0, 4));
  const size_t half = recording.measurements().size() / 2;
  std::copy(later.measurements().begin() + half, later.measurements().end(),
            recording.measurements().begin() + half);

  TestServer server;
  const Replayed run = server.Replay({&recording});
  EXPECT_GE(run.map.statistics().closures_retracted(), 1);
  EXPECT_LT(AccuracyOf(std::span(run.vehicles[0].live).last(5), before).worst(), 0.4);
  EXPECT_LT(AccuracyOf(std::span(run.vehicles[0].final).last(110), before).worst(), 0.6);
}

TEST(DetectionsTest, AnHourAtAStandstillChangesNeitherTheMapNorTheCovariance) {
  TestServer server;
  const auto stand = [&](double seconds) {
    sim::Scenario scenario = YardLaps(1, 5);
    sim::Vehicle& vehicle = scenario.vehicles[0];
    vehicle.route = sim::Route(vehicle.route.At(0), 4).Forward(20).Wait(seconds);
    vehicle.period = 0.5;
    vehicle.gnss = sim::GnssReceiver{.every = 2};
    return server.Replay(sim::Simulation(scenario), 5);
  };
  const Replayed minute = stand(60);
  const Replayed hour = stand(3600);
  EXPECT_EQ(hour.map.statistics().SerializeAsString(), minute.map.statistics().SerializeAsString());
  const double variance = minute.vehicles[0].live.back().covariance().xx();
  EXPECT_NEAR(hour.vehicles[0].live.back().covariance().xx(), variance, 0.01 * variance);
}

}  // namespace
}  // namespace driftless::harness

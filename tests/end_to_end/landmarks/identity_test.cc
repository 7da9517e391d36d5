// Landmarks with ids, seen by vehicles whose odometry or detector is not as stated.
#include "tests/end_to_end/landmarks/scenes.h"

namespace driftless::harness {
namespace {

constexpr int kTags = 40;

// A camera that sees one to three tags at a time.
sim::Scenario TaggedYard(int seed) {
  const sim::Route route = sim::Route::Laps(sim::Rectangle(40, 25), 2, 2, 3);
  return {sim::PolesAlong(route, kTags, 5, 2, seed),
          {{.route = route,
            .odometer = sim::Odometer{},
            .landmarks = sim::LandmarkDetector{.sight = {.max_range = 8, .field_of_view = 2},
                                               .ids = true,
                                               .wrong_id_share = 0.02},
            .start_pose = sim::StatedPose{.sigma = 0.02, .sigma_yaw = 0.002}}}};
}

ReplaySettings SurveyedTags(TestServer& server, const sim::World& world) {
  std::string csv = "id,x,y,sigma\n";
  for (size_t i = 0; i < world.poles.size(); ++i) {
    absl::StrAppendFormat(&csv, "%s,%.4f,%.4f,0.01\n", sim::PoleId(i), world.poles[i].position.x(),
                          world.poles[i].position.y());
  }
  const std::string map = server.NewMap();
  server.UploadLandmarks(map, "tags.csv", csv);
  return {.map = map};
}

TEST(KnownIds, CorrectAVehicleThatTurnedWithoutKnowingIt) {
  TestServer server;
  for (int seed = 0; seed < 8; ++seed) {
    sim::Scenario scenario = TaggedYard(seed);
    scenario.vehicles[0].odometer->faults = {{sim::OdometryFault::kSlip, {80, 0.5}, {0, 0, 1.2}}};
    const sim::Simulation simulation(scenario);
    const bool surveyed = seed % 2 == 0;
    const Replayed run = server.Replay(
        simulation, seed,
        surveyed ? SurveyedTags(server, scenario.world) : ReplaySettings{.map = server.NewMap()});
    const Accuracy after = AccuracyOf(During(run.vehicles[0].live, 86), simulation);
    EXPECT_GT(after.tracked(), 0.98) << seed;
    EXPECT_LT(after.rmse(), surveyed ? 0.15 : 0.6) << seed;
    EXPECT_NEAR(run.map.statistics().landmarks(), kTags, 3) << seed;
  }
}

TEST(KnownIds, OneInTheWrongPlaceWithNothingElseInViewLosesTheVehicle) {
  TestServer server;
  sim::Scenario scenario = TaggedYard(0);
  scenario.world = {.poles = {{{9, 2}}}};
  scenario.vehicles[0].route = sim::Route({0, 0, 0}, 1).Forward(6);
  sim::World survey = scenario.world;
  survey.poles[0].position = {14, -5};
  const VehicleRun run =
      server.Replay(sim::Simulation(scenario), 0, SurveyedTags(server, survey)).vehicles[0];
  EXPECT_EQ(run.live.front().state(), v1::TRACKING_STATE_TRACKING);
  EXPECT_EQ(run.live.back().state(), v1::TRACKING_STATE_LOST);
}

TEST(KnownIds, TwoThatTheSurveyHasSwappedMoveNothing) {
  TestServer server;
  for (int seed = 0; seed < 8; ++seed) {
    const sim::Simulation simulation(TaggedYard(seed));
    sim::World survey = simulation.world();
    // Neighbours, which are in view together and agree on their distance.
    const auto nearest = std::ranges::min_element(
        survey.poles.begin() + 1, survey.poles.end(), {},
        [&](const sim::Pole& pole) { return (pole.position - survey.poles[0].position).norm(); });
    std::swap(survey.poles[0], *nearest);
    const VehicleRun run =
        server.Replay(simulation, seed, SurveyedTags(server, survey)).vehicles[0];
    EXPECT_LT(AccuracyOf(run.live, simulation).worst(), 1) << seed;
    EXPECT_GT(AccuracyOf(run.live, simulation).tracked(), 0.95) << seed;
  }
}

TEST(Uncalibrated, OdometryWhoseHeadingIsFiveTimesWorseThanItsModel) {
  TestServer server;
  Accuracy live;
  for (int seed = 0; seed < 8; ++seed) {
    sim::Scenario scenario = TaggedYard(seed);
    v1::DriftModel& drift = scenario.vehicles[0].odometer->drift;
    const v1::DriftModel stated = drift;
    drift.set_yaw_per_sqrt_metre(5 * stated.yaw_per_sqrt_metre());
    drift.set_yaw_per_sqrt_radian(5 * stated.yaw_per_sqrt_radian());
    const sim::Simulation simulation(scenario);
    const std::unique_ptr<Recording> recording = simulation.Record(0, seed);
    *recording->mutable_header().mutable_drift_model() = stated;
    const Replayed run = server.Replay({recording.get()}, SurveyedTags(server, scenario.world));
    live.Add(During(run.vehicles[0].live, 20), TruthOf(simulation, 0));
    EXPECT_NEAR(run.map.statistics().landmarks(), kTags, 3) << seed;
  }
  EXPECT_GT(live.tracked(), 0.98);
  EXPECT_LT(live.rmse(), 0.15);
  EXPECT_TRUE(IsHonest(live));
}

TEST(Uncalibrated, ADetectorThatIsThreeTimesNoisierThanItSays) {
  TestServer server;
  Accuracy live;
  Accuracy if_stated;
  for (int seed = 0; seed < 8; ++seed) {
    sim::Scenario scenario = TaggedYard(seed);
    scenario.vehicles[0].landmarks = {
        .sight = {.max_range = 8, .sigma_range = 0.15, .sigma_bearing = 0.03},
        .ids = seed % 2 == 0};
    const sim::Simulation simulation(scenario);
    const Replayed stated = server.Replay(simulation, seed, SurveyedTags(server, scenario.world));
    if_stated.Add(During(stated.vehicles[0].live, 20), TruthOf(simulation, 0));
    MemoryRecording recording(*simulation.Record(0, seed));
    for (v1::Measurement& measurement : recording.measurements()) {
      for (v1::Landmark& landmark : *measurement.mutable_landmarks()) {
        landmark.mutable_range_bearing()->set_sigma_range(0.05);
        landmark.mutable_range_bearing()->set_sigma_bearing(0.01);
      }
    }
    const Replayed run = server.Replay({&recording}, SurveyedTags(server, scenario.world));
    live.Add(During(run.vehicles[0].live, 20), TruthOf(simulation, 0));
  }
  EXPECT_GT(live.tracked(), 0.98);
  EXPECT_LT(live.rmse(), 0.15);
  EXPECT_GE(live.coverage(), 0.9);
  // Replies allow for errors that one frame's detections share, which the simulator's do not. So
  // the learnt noise is held to the true one's spread, and not to 1.
  EXPECT_LT(live.spread(), if_stated.spread());
}

}  // namespace
}  // namespace driftless::harness

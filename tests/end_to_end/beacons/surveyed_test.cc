// Vehicles among beacons whose places are given.
#include "tests/end_to_end/beacons/scenes.h"

namespace driftless::harness {
namespace {

TEST(SurveyedBeacons, HoldAVehicleToAboutOneRangesSigma) {
  const Accuracy live = AmongSurveyedBeacons(BeaconHall(), 10);
  EXPECT_TRUE(IsWithin(live, 0.15));
  EXPECT_TRUE(IsHonest(live));
}

TEST(SurveyedBeacons, PlaceAVehicleWithNoStartPoseOnceItMoves) {
  TestServer server;
  for (int seed = 0; seed < 8; ++seed) {
    sim::Scenario scenario = BeaconHall();
    sim::Vehicle& vehicle = scenario.vehicles[0];
    vehicle.route = sim::Route({15, 8, 0.8 * seed}, 1).Wait(10).Forward(15);
    vehicle.start_pose.reset();
    vehicle.radio->reflected_share = 0.1;
    const sim::Simulation simulation(scenario);
    const std::vector<v1::Estimate> live =
        server.Replay(simulation, seed, SurveyedBeacons(server, scenario.world)).vehicles[0].live;
    EXPECT_EQ(AccuracyOf(During(live, 0, 10), simulation).tracked(), 0) << seed;
    EXPECT_EQ(AccuracyOf(During(live, 15), simulation).tracked(), 1) << seed;
    EXPECT_LT(AccuracyOf(live, simulation).worst(), 0.6) << seed;
  }
}

TEST(SurveyedBeacons, InALineNeverPlaceAVehicleThatDrivesStraight) {
  sim::Scenario scenario = BeaconHall();
  scenario.world.beacons = {{0, 0}, {20, 0}, {40, 0}};
  scenario.vehicles[0].route = sim::Route({0, 6, 0}, 2).Forward(40);
  scenario.vehicles[0].start_pose.reset();
  EXPECT_EQ(AmongSurveyedBeacons(scenario, 8).tracked(), 0);
}

TEST(SurveyedBeacons, AThirdOfTheRangesMayBeReflected) {
  sim::Scenario scenario = BeaconHall();
  scenario.vehicles[0].radio->reflected_share = 0.33;
  EXPECT_TRUE(IsWithin(AmongSurveyedBeacons(scenario, 10), 0.2));
}

TEST(SurveyedBeacons, ABuildingMayHideSomeForALongTime) {
  sim::Scenario scenario = BeaconHall();
  scenario.world.AddBox({20, 12.5, 0}, 14, 8);
  EXPECT_TRUE(IsWithin(AmongSurveyedBeacons(scenario, 10), 0.25));
}

TEST(SurveyedBeacons, RangesMayArriveASecondLate) {
  sim::Scenario scenario = BeaconHall();
  scenario.vehicles[0].radio->delay = 1;
  EXPECT_TRUE(IsWithin(AmongSurveyedBeacons(scenario, 10), 0.22));
}

TEST(SurveyedBeacons, LateStampsAndAnOffsetAreLearnt) {
  sim::Scenario scenario = BeaconHall(2);
  scenario.vehicles[0].radio->latency = 0.25;
  scenario.vehicles[0].radio->offset = 0.4;
  // The latency alone is half a metre at this speed.
  EXPECT_TRUE(IsWithin(AmongSurveyedBeacons(scenario, 5, 60), 0.17));
}

TEST(SurveyedBeacons, AnUnderstatedSigmaIsLearnt) {
  sim::Scenario scenario = BeaconHall(2);
  scenario.vehicles[0].radio->sigma = 0.3;
  scenario.vehicles[0].radio->stated_sigma = 0.06;
  EXPECT_TRUE(IsWithin(AmongSurveyedBeacons(scenario, 5, 30), 0.3));
}

TEST(SurveyedBeacons, AVehicleThatIsCarriedIsLostAndThenFound) {
  TestServer server;
  sim::Scenario scenario = BeaconHall();
  scenario.vehicles[0].route =
      sim::Route({5, 0, 0}, 2).Forward(20).Wait(5).CarryTo({30, 20, 3}).Wait(10).Forward(24);
  const sim::Simulation simulation(scenario);
  for (int seed = 0; seed < 5; ++seed) {
    const std::vector<v1::Estimate> live =
        server.Replay(simulation, seed, SurveyedBeacons(server, scenario.world)).vehicles[0].live;
    EXPECT_EQ(AccuracyOf(During(live, 18, 25), simulation).tracked(), 0) << seed;
    EXPECT_EQ(AccuracyOf(During(live, 30), simulation).tracked(), 1) << seed;
    EXPECT_LT(AccuracyOf(During(live, 18), simulation).worst(), 0.6) << seed;
  }
}

TEST(SurveyedBeacons, OverruleSpinningWheelsAndAWrongStart) {
  sim::Scenario spin = BeaconHall();
  spin.vehicles[0].odometer->faults = {{sim::OdometryFault::kSlip, {15, 5}, {1, 0, 0}}};
  EXPECT_TRUE(IsWithin(AmongSurveyedBeacons(spin, 5, 32), 0.2));
  sim::Scenario start = BeaconHall();
  start.vehicles[0].start_pose->blunder = {3, 8, 2};
  EXPECT_TRUE(IsWithin(AmongSurveyedBeacons(start, 5, 10), 0.2));
}

TEST(SurveyedBeacons, OneThatIsNotWhereTheSurveySaysDoesNoHarm) {
  TestServer server;
  const sim::Simulation simulation(BeaconHall());
  sim::World survey = simulation.world();
  survey.beacons[4] += Eigen::Vector2d(3, -2);
  Accuracy live;
  for (int seed = 0; seed < 5; ++seed) {
    const ReplaySettings settings = SurveyedBeacons(server, survey);
    live.Add(server.Replay(simulation, seed, settings).vehicles[0].live, TruthOf(simulation, 0));
    EXPECT_LT((BeaconsOf(server, settings.map).at("beacon4") - survey.beacons[4]).norm(), 1e-3);
  }
  EXPECT_TRUE(IsWithin(live, 0.2));
}

TEST(SurveyedBeacons, FindAVehicleAgainWhoseOdometryFellSilent) {
  TestServer server;
  const sim::Simulation simulation(BeaconHall());
  MemoryRecording recording(*simulation.Record(0, 1));
  for (v1::Measurement& measurement : recording.measurements()) {
    const double time = ToSeconds(measurement.time());
    if (time > 15 && time < 45) measurement.clear_odometry();
  }
  const Replayed run = server.Replay({&recording}, SurveyedBeacons(server, simulation.world()));
  EXPECT_TRUE(IsWithin(AccuracyOf(During(run.vehicles[0].live, 52), simulation), 0.2));
}

TEST(SurveyedBeacons, AWaitGrowsNeitherTheMapNorTheConfidence) {
  TestServer server;
  const auto stand = [&](double seconds) {
    sim::Scenario scenario = BeaconHall();
    scenario.vehicles[0].route = sim::Route({5, 0, 0}, 2).Forward(20).Wait(seconds);
    return server.Replay(sim::Simulation(scenario), 1, SurveyedBeacons(server, scenario.world));
  };
  const Replayed brief = stand(30);
  const Replayed lengthy = stand(600);
  EXPECT_EQ(lengthy.map.statistics().constraints(), brief.map.statistics().constraints());
  EXPECT_EQ(CountState(lengthy.vehicles[0].live, v1::TRACKING_STATE_LOST), 0);
  const double variance = brief.vehicles[0].live.back().covariance().xx();
  EXPECT_NEAR(lengthy.vehicles[0].live.back().covariance().xx(), variance, 0.01 * variance);
}

}  // namespace
}  // namespace driftless::harness

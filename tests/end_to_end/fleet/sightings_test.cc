#include "tests/end_to_end/landmarks/scenes.h"

namespace driftless::harness {
namespace {

using Detector = sim::VehicleDetector;

// It knows where it is, to a few centimetres.
sim::Vehicle Leader(const Detector& detector) {
  return {.name = "leader",
          .route = sim::Route({}, 3).Forward(60).Turn(kPi / 2, 15).Forward(60),
          .odometer = sim::Odometer{},
          .sightings = detector,
          .gnss = sim::GnssReceiver{.sigma = 0.02, .offset_sigma = 0.04, .every = 5},
          .start_pose = sim::StatedPose{}};
}

// Its poses fall between the leader's.
sim::Vehicle Follower(const std::string& name, double offset) {
  return {
      .name = name,
      .route = sim::Route({-8, offset, 0}, 3).Forward(68).Turn(kPi / 2, 15 - offset).Forward(50),
      .start_time = 0.037,
      .period = 0.13,
      .odometer = sim::Odometer{},
      .start_pose = sim::StatedPose{}};
}

sim::Vehicle Station(const Pose2& pose, double seconds) {
  return {.name = "station",
          .route = sim::Route(pose).Wait(seconds),
          .station = sim::StatedPose{.sigma = 0.03, .sigma_yaw = 0.002}};
}

TEST(SightingsTest, OfEveryFormHoldTheVehicleSeenHonestly) {
  TestServer server;
  for (const Detector& detector :
       {Detector{.form = Detector::kRangeBearing}, Detector{.form = Detector::kRelativePose},
        Detector{.form = Detector::kInBody, .named = false}}) {
    const sim::Simulation simulation({{}, {Leader(detector), Follower("follower", 3)}});
    Accuracy live;
    for (int seed = 0; seed < 20; ++seed)
      live.Add(server.Replay(simulation, seed).vehicles[1].live, TruthOf(simulation, 1));
    EXPECT_LT(live.rmse(), 0.25) << detector.form;
    EXPECT_GE(live.coverage(), 0.9) << detector.form;
    EXPECT_LT(live.spread(), 2) << detector.form;
  }
}

TEST(SightingsTest, CorrectTheObserverToo) {
  sim::Vehicle observer = Follower("follower", 3);
  observer.sightings = Detector{};
  sim::Vehicle seen = Leader({});
  seen.sightings.reset();
  const sim::Simulation simulation({{}, {observer, seen}});
  EXPECT_LT(AccuracyOf(TestServer().Replay(simulation, 1).vehicles[0].live, simulation).rmse(),
            0.4);
}

TEST(SightingsTest, BetweenTwoDriftingVehiclesInventNoCertainty) {
  TestServer server;
  sim::Vehicle first = Leader({});
  first.gnss.reset();
  sim::Vehicle second = Follower("follower", 3);
  second.sightings = Detector{};
  const sim::Simulation simulation({{}, {first, second}});
  Accuracy live;
  for (int seed = 0; seed < 60; ++seed)
    live.Add(server.Replay(simulation, seed).vehicles[0].live, TruthOf(simulation, 0));
  EXPECT_TRUE(IsHonest(live));
}

TEST(SightingsTest, ThatArriveSecondsLateAreStillUsed) {
  const sim::Simulation simulation({{}, {Leader({}), Follower("follower", 3)}});
  MemoryRecording leader(*simulation.Record(0, 2));
  std::vector<v1::Measurement> delayed;
  const std::vector<v1::Measurement>& all = leader.measurements();
  for (size_t i = 0; i < all.size(); ++i) {
    delayed.push_back(all[i]);
    delayed.back().clear_sightings();
    if (i < 25) continue;
    *delayed.emplace_back().mutable_time() = all[i - 25].time();
    *delayed.back().mutable_sightings() = all[i - 25].sightings();
  }
  MemoryRecording late(leader.header(), delayed);
  const auto follower = simulation.Record(1, 2);
  EXPECT_LT(
      AccuracyOf(TestServer().Replay({&late, follower.get()}).vehicles[1].final, simulation, 1)
          .rmse(),
      0.25);
}

TEST(SightingsTest, BringAVehicleWithNoStartPoseIntoTheMap) {
  sim::Vehicle follower = Follower("follower", 3);
  follower.start_pose.reset();
  const sim::Simulation simulation({{}, {Leader({}), follower}});
  const VehicleRun run = TestServer().Replay(simulation, 3).vehicles[1];
  EXPECT_EQ(run.live.front().state(), v1::TRACKING_STATE_LOCAL);
  EXPECT_EQ(run.live.back().frame_epoch(), 1);
  EXPECT_GT(AccuracyOf(run.live, simulation, 1).tracked(), 0.9);
  EXPECT_LT(AccuracyOf(run.final, simulation, 1).worst(), 0.5);
}

TEST(SightingsTest, AnAnonymousOneThatFitsTwoVehiclesIsNotUsed) {
  sim::Vehicle station = Station({30, -8, kPi / 2}, 15);
  station.sightings = Detector{.sight = {.max_range = 15}, .named = false};
  sim::Vehicle left = Follower("left", 0.5);
  sim::Vehicle right = Follower("right", -0.5);
  left.start_pose = right.start_pose = {.sigma = 2};
  TestServer server;
  const auto sigma_after = [&](const std::vector<sim::Vehicle>& vehicles) {
    const Replayed run = server.Replay(sim::Simulation({{}, vehicles}), 4);
    return std::sqrt(During(run.vehicles[0].live, 15, 16)[0].covariance().xx());
  };
  EXPECT_LT(sigma_after({left, station}), 0.3);
  EXPECT_GT(sigma_after({left, right, station}), 1.9);
}

TEST(StationTest, HalvesTheErrorOfAVehicleThatItNeverSees) {
  // Both set off along one street. One drives on past the station, and the other stops short of it.
  const sim::Route street = sim::Route({}, 5).Forward(150);
  const sim::LandmarkDetector detector{.form = sim::LandmarkDetector::kFinished,
                                       .sight = {.max_range = 8}};
  const sim::Vehicle seen{.name = "seen",
                          .route = street,
                          .period = 0.2,
                          .odometer = sim::Odometer{},
                          .landmarks = detector,
                          .start_pose = sim::StatedPose{}};
  sim::Vehicle unseen = seen;
  unseen.name = "unseen";
  unseen.route = sim::Route({0, 1, 0}, 5).Forward(110);
  unseen.start_time = 31;
  sim::Vehicle station = Station({140, -8, kPi / 2}, 60);
  station.period = 0.2;
  station.sightings = Detector{.sight = {.max_range = 15}};

  TestServer server;
  Accuracy with;
  Accuracy without;
  for (int seed = 0; seed < 300; ++seed) {
    const sim::World world = sim::PolesAlong(street, 80, 7, 1.5, seed);
    const sim::Simulation alone({world, {unseen, seen}});
    if (seed < 30) without.Add(server.Replay(alone, seed).vehicles[0].live, TruthOf(alone, 0));
    with.Add(
        server.Replay(sim::Simulation({world, {unseen, seen, station}}), seed).vehicles[0].live,
        TruthOf(alone, 0));
  }
  EXPECT_LT(with.rmse(), without.rmse() / 2);
  EXPECT_TRUE(IsHonest(with, 0.92, 0.98));
}

TEST(StationTest, ItsLandmarksAnchorAPassingVehicle) {
  sim::Vehicle vehicle{.route = sim::Route({}, 5).Forward(150),
                       .odometer = sim::Odometer{},
                       .landmarks = sim::LandmarkDetector{},
                       .start_pose = sim::StatedPose{.sigma = 1}};
  sim::Vehicle station = Station({135, -6, kPi / 2}, 30);
  station.landmarks = sim::LandmarkDetector{};
  const sim::Simulation simulation(
      {sim::PolesAlong(sim::Route({125, 0, 0}).Forward(20), 12, 8, 2, 5), {vehicle, station}});
  const VehicleRun run = TestServer().Replay(simulation, 5).vehicles[0];
  EXPECT_GT(During(run.live, 20, 21)[0].covariance().yy(), 1);
  EXPECT_LT(AccuracyOf(During(run.live, 27, 29), simulation).worst(), 0.2);
}

TEST(StationTest, SaysThatAVehicleWithAWrongStartPoseIsLost) {
  sim::Vehicle vehicle = Follower("vehicle", 0);
  vehicle.start_pose->blunder = {0, 50, 0};
  sim::Vehicle station = Station({20, -8, kPi / 2}, 20);
  station.sightings = Detector{};
  const VehicleRun run =
      TestServer().Replay(sim::Simulation({{}, {vehicle, station}}), 6).vehicles[0];
  EXPECT_EQ(CountState(During(run.live, 8, 20), v1::TRACKING_STATE_TRACKING), 0);
}

}  // namespace
}  // namespace driftless::harness

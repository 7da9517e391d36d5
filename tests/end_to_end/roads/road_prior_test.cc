// The road prior where the map is right, and where it is wrong or silent.
#include "client/formats/messages.h"
#include "client/sim/worlds.h"
#include "tests/end_to_end/roads/town.h"

namespace driftless::harness {
namespace {

// While the state is `tracking` the ellipse holds the truth, without being wide for the sake of it.
void ExpectHonest(const RoadRuns& runs) {
  EXPECT_GT(runs.live.tracked(), 0.9);
  EXPECT_GT(runs.live.coverage(), 0.9);
  EXPECT_LT(runs.live.spread(), 3);
}

// Has the odometry make `error` as well in each step from `first` to `last`.
auto Spoil(int first, int last, const Pose2& error) {
  return [=](std::vector<v1::Measurement>& measurements) {
    Pose2 previous;
    Pose2 spoilt;
    for (int i = 0; i < std::ssize(measurements); ++i) {
      v1::Pose2* stated = measurements[i].mutable_odometry()->mutable_planar();
      spoilt = spoilt * std::exchange(previous, PoseOf(*stated)).inverse() * PoseOf(*stated);
      if (i >= first && i < last) spoilt = spoilt * error;
      *stated = PlanarPose(spoilt.x, spoilt.y, spoilt.yaw);
    }
  };
}

TEST(RoadPrior, HoldsDriftingOdometryToTheTown) {
  const RoadRuns alone = RunOnRoads({TownCar(TownTour())});
  const RoadRuns held = RunOnRoads({TownCar(TownTour()), RoadTable().Town().csv()});
  ExpectHonest(held);
  EXPECT_LT(held.live.rmse(), 2.5);
  EXPECT_LT(held.live.rmse(), alone.live.rmse() / 10);
  EXPECT_LT(held.final.rmse(), held.live.rmse());
  EXPECT_GT(held.final.coverage(), 0.9);
}

TEST(RoadPrior, ServesPositionsWithoutAHeading) {
  sim::Vehicle car = TownCar(TownTour());
  car.odometer->form = sim::Odometer::kPositionOnly;
  const RoadRuns runs = RunOnRoads({car, RoadTable().Town().csv()});
  ExpectHonest(runs);
  EXPECT_LT(runs.live.rmse(), 2.5);
}

TEST(RoadPrior, FollowsStreetsThatAreDrawnAsAreas) {
  RoadTable streets;
  for (int x = 0; x <= 400; x += 100) streets.Box({x - 3.5, -3.5}, {x + 3.5, 303.5});
  for (int y = 0; y <= 300; y += 100) streets.Box({-3.5, y - 3.5}, {403.5, y + 3.5});
  const RoadRuns runs = RunOnRoads({TownCar(TownTour()), streets.csv()});
  ExpectHonest(runs);
  EXPECT_LT(runs.live.rmse(), 2.5);
}

TEST(RoadPrior, LetsGoInACarParkAndPicksTheRoadUpAgain) {
  // The aisles run beside the street, 14 m and more from it.
  const Points route = {{20, 0},    {100, 0},   {100, 100}, {120, 100}, {120, 114},
                        {180, 114}, {180, 130}, {120, 130}, {120, 146}, {200, 146},
                        {200, 300}, {400, 300}, {400, 200}, {200, 200}};
  for (const bool is_mapped : {false, true}) {
    SCOPED_TRACE(is_mapped);
    RoadTable roads = RoadTable().Town();
    if (is_mapped) roads.Box({112, 105}, {190, 155});
    const RoadRuns runs = RunOnRoads({TownCar(route), roads.csv()});
    ExpectHonest(runs);
    EXPECT_LT(runs.end.rmse(), 2.5);
  }
}

TEST(RoadPrior, IsNotPulledOffARoadThatTheMapLacks) {
  // It runs for 300 m between two mapped streets, 30 m from one of them.
  const Points route = {{0, 200},   {0, 0},     {100, 0},   {100, 130}, {400, 130},
                        {400, 300}, {300, 300}, {300, 200}, {100, 200}};
  const RoadRuns runs = RunOnRoads({TownCar(route), RoadTable().Town().csv()});
  ExpectHonest(runs);
  EXPECT_LT(runs.end.rmse(), 2.5);
}

TEST(RoadPrior, StaysHonestOnAMapThatIsShiftedByThreeMetres) {
  for (const double direction : {0.5, 2.0, 3.5, 5.0}) {
    SCOPED_TRACE(direction);
    const RoadRuns runs = RunOnRoads({.vehicle = TownCar(TownTour()),
                                      .csv = RoadTable().Town(3 * Rotation(direction).col(0)).csv(),
                                      .seeds = 4});
    ExpectHonest(runs);
  }
}

TEST(RoadPrior, ChoosesTheRightHalfOfADualCarriageway) {
  RoadTable roads;
  roads.Line({{0, -6}, {900, -6}}, 7, true).Line({{900, 6}, {0, 6}}, 7, true);

  // The start is too vague to tell the carriageways apart.
  sim::Vehicle car = TownCar({{0, -6}, {600, -6}});
  car.start_pose->sigma = 8;
  const RoadRuns runs = RunOnRoads({.vehicle = car, .csv = roads.csv(), .seeds = 16});
  ExpectHonest(runs);
  for (const Pose2& pose : runs.last) EXPECT_NEAR(pose.y, -7.2, 2.5);
}

TEST(RoadPrior, GuidesAPedestrianWhoKeepsToThePavementAndCutsAcrossABlock) {
  sim::Vehicle walker = TownCar(TownTour());
  walker.route =
      KeepRight({{20, 0}, {100, 0}, {100, 100}, {200, 200}, {300, 200}, {300, 100}, {400, 100}},
                /*right=*/2.5, /*speed=*/1.4, /*radius=*/1);
  walker.period = 0.5;
  v1::RoadLayerOptions options;
  options.set_profile(v1::ROAD_PROFILE_PEDESTRIAN);
  const RoadRuns runs = RunOnRoads({walker, RoadTable().Town().csv(), options});
  ExpectHonest(runs);
  EXPECT_LT(runs.end.rmse(), 4);
}

TEST(RoadPrior, RecoversFromAStretchOfFarWorseDrift) {
  // Over 60 m it turns by 0.3 rad too much and loses 6 m: ten times what its model allows.
  const RoadRuns runs = RunOnRoads(
      {TownCar(TownTour()), RoadTable().Town().csv(), {}, Spoil(150, 180, {-0.2, 0, 0.01})});
  EXPECT_GT(runs.live.coverage(), 0.85);
  EXPECT_LT(runs.end.rmse(), 2.5);
  EXPECT_LT(runs.final.rmse(), 2.5);
}

TEST(RoadPrior, TakesBackAWrongTurn) {
  // The odometry overruns by 8 m, and so turns into a dead end beside the true street.
  const RoadRuns runs = RunOnRoads({TownCar(TownTour()),
                                    RoadTable().Town().Line({{208, 0}, {208, 60}}).csv(),
                                    {},
                                    Spoil(40, 80, {0.2, 0, 0})});
  EXPECT_LT(runs.end.rmse(), 2.5);
  EXPECT_LT(runs.final.rmse(), 2.5);
}

TEST(RoadPrior, YieldsToFixesOnAnUnmappedRoadBesideAMappedOne) {
  sim::Vehicle car = TownCar({{20, 0}, {100, 0}, {130, 10}, {390, 10}});
  car.gnss = sim::GnssReceiver{.every = 5};
  const RoadRuns runs = RunOnRoads({.vehicle = car, .csv = RoadTable().Town().csv(), .seeds = 16});
  EXPECT_GT(runs.live.tracked(), 0.99);
  EXPECT_LT(runs.live.rmse(), 1.1 * RunOnRoads({.vehicle = car, .seeds = 16}).live.rmse());
}

TEST(RoadPrior, TakesOverWhenFixesEnd) {
  sim::Vehicle car = TownCar(TownTour());
  car.start_pose.reset();
  car.gnss = sim::GnssReceiver{.outages = {{15, 1000}}, .every = 5};
  const RoadRuns runs = RunOnRoads({.vehicle = car, .csv = RoadTable().Town().csv(), .seeds = 4});
  ExpectHonest(runs);
  EXPECT_LT(runs.end.rmse(), 2.5);
}

TEST(RoadPrior, OffersThePaperBaseline) {
  v1::RoadLayerOptions options;
  options.set_method(v1::ROAD_METHOD_PAPER_BASELINE);
  // It loses a road that drift takes more than its width away, so this odometry is a good one.
  sim::Vehicle car = TownCar({{0, 0}, {900, 0}});
  car.odometer->drift.Clear();
  car.odometer->drift.set_yaw_per_sqrt_metre(5e-4);
  car.odometer->drift.mutable_yaw_per_metre()->set_sigma(1e-4);
  car.odometer->drift.mutable_yaw_per_metre()->set_correlation_distance(2000);
  const std::string road = RoadTable().Line({{0, 0}, {1000, 0}}).csv();
  const double baseline = RunOnRoads({car, road, options}).live.rmse();
  EXPECT_LT(baseline, RunOnRoads({car}).live.rmse() / 3);
  EXPECT_NE(baseline, RunOnRoads({car, road}).live.rmse());
}

TEST(RoadPrior, ServesASessionThatSendsScans) {
  // The start's heading is vague, and nothing but the roads can mend it.
  RoadTrial trial{.vehicle = TownCar({{20, 0}, {200, 0}, {200, 100}, {300, 100}}),
                  .world = sim::TownBlocks(4, 3, 100, 1),
                  .seeds = 2};
  trial.vehicle.period = 0.1;
  trial.vehicle.planar_lidar = sim::PlanarLidar{.max_range = 50};
  trial.vehicle.start_pose = sim::StatedPose{.sigma = 0.3, .sigma_yaw = 0.05};
  const double alone = RunOnRoads(trial).end.rmse();
  trial.csv = RoadTable().Town().csv();
  const RoadRuns held = RunOnRoads(trial);
  EXPECT_GT(held.live.coverage(), 0.9);
  EXPECT_LT(held.end.rmse(), 2);
  EXPECT_LT(held.end.rmse(), alone / 2);
}

// The sigma across the road of a car's last pose.
double DriveAlongTheRoad(TestServer& server, const std::string& map, int seed) {
  sim::Vehicle car = TownCar({{0, 0}, {400, 0}});
  car.name = "car" + std::to_string(seed);
  car.start_pose->sigma = 3;
  const Replayed run =
      server.Replay(sim::Simulation({.vehicles = {car}}), seed, ReplaySettings{.map = map});
  return std::sqrt(run.vehicles[0].live.back().covariance().yy());
}

TEST(RoadPrior, IsNotCountedAgainByEachVehicle) {
  TestServer server;
  const std::string map = server.NewMap();
  server.UploadRoads(map, "roads.csv", RoadTable().Line({{0, 0}, {500, 0}}).csv());
  const double first = DriveAlongTheRoad(server, map, 1);
  double last = first;
  for (int seed = 2; seed <= 30; ++seed) last = DriveAlongTheRoad(server, map, seed);
  EXPECT_LT(first, 2);
  // Were the road a fresh measurement each time, this would be a fifth.
  EXPECT_GT(last, 0.7 * first);
}

TEST(RoadPrior, LeavesNothingBehindWhenItsLayerIsReplaced) {
  TestServer server;
  const std::string map = server.NewMap();
  server.UploadRoads(map, "roads.csv", RoadTable().Town().csv());
  const sim::Simulation simulation({.vehicles = {TownCar(TownTour())}});
  const Replayed held = server.Replay(simulation, 1, ReplaySettings{.map = map});
  server.UploadRoads(map, "roads.csv", RoadTable().Line({{0, -900}, {100, -900}}).csv());
  const Replayed next = server.Replay(sim::Simulation({.vehicles = {TownCar({{0, 0}, {5, 0}})}}), 1,
                                      ReplaySettings{.map = map});
  EXPECT_GT(held.map.statistics().constraints(), 100);
  EXPECT_LT(next.map.statistics().constraints(), 10);
}

}  // namespace
}  // namespace driftless::harness

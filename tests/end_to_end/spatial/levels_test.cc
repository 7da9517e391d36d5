// Decks and floors that are the same to the centimetre, and one above the other.
#include "tests/end_to_end/spatial/scenes.h"

namespace driftless::harness {
namespace {

// The most by which the true heights of two anchors differ that a closure ties together.
double TallestClosure(const client::Client& client, const std::string& map,
                      const sim::Simulation& simulation, const VehicleRun& run) {
  v1::ReadGraphResponse graph;
  Must(client.ReadGraph(map, [&](const v1::ReadGraphResponse& chunk) { graph.MergeFrom(chunk); }));
  // Vertices come in the order of the path, and each lies on a pose of the trajectory.
  std::map<int64_t, double> heights;
  auto pose = run.final.begin();
  for (const v1::GraphVertex& vertex : graph.vertices()) {
    if (vertex.session_id() == 0) continue;
    pose = std::find_if(pose, run.final.end(), [&](const v1::TrajectoryPose& candidate) {
      return Difference(PoseOf(candidate.map_from_body()), PoseOf(vertex.pose())).norm() < 1e-6;
    });
    if (pose == run.final.end()) return NAN;
    heights[vertex.id()] = simulation.TruePlacement(0, ToSeconds(pose->time())).position.z();
  }
  double tallest = 0;
  for (const v1::GraphEdge& edge : graph.edges()) {
    if (edge.kind() == v1::EDGE_KIND_SCAN_MATCH)
      tallest = std::max(tallest, std::abs(heights.at(edge.from_id()) - heights.at(edge.to_id())));
  }
  return tallest;
}

TEST(CarPark, EachDeckIsItsOwnLevelAndClosesOnlyItsOwnLoops) {
  TestServer server;
  Accuracy live;
  VerticalErrors vertical;
  for (uint64_t seed = 1; seed <= kSpatialSeeds; ++seed) {
    SCOPED_TRACE(seed);
    const sim::Simulation simulation(sim::CarPark(seed));
    const Replayed run = server.Replay(simulation, seed, ReplaySettings{.map = server.NewMap()});
    const VehicleRun& car = run.vehicles[0];
    live.Add(car.live, TruthOf(simulation, 0));
    vertical.Add(car.live, simulation);
    EXPECT_EQ(WrongLevels(car.live, simulation), 0);
    EXPECT_EQ(WrongLevels(car.final, simulation), 0);
    EXPECT_THAT(run.map.levels(), testing::ElementsAre(0, 1, 2));
    EXPECT_GT(run.map.statistics().closures_accepted(), 100);
    EXPECT_LT(TallestClosure(server.client(), run.map.name(), simulation, car),
              0.75 * sim::kStoreyHeight);
  }
  Report("live", live);
  vertical.Report("vertical");
  EXPECT_EQ(live.tracked(), 1);
  EXPECT_THAT(live.coverage(), IsWellCovered());
  EXPECT_LT(vertical.height(), 0.2);
  EXPECT_GT(vertical.height_coverage(), 0.9);
}

TEST(CarPark, AFrozenMapGivesTheLevelOnEveryRamp) {
  TestServer server;
  const sim::Simulation simulation(sim::CarPark(1));
  const ReplaySettings settings{.map = server.NewMap()};
  server.Replay(simulation, 1, settings);
  Must(server.client().FreezeMap(settings.map));
  const VehicleRun car = server.Replay(simulation, 2, settings).vehicles[0];
  EXPECT_EQ(WrongLevels(car.live, simulation), 0);
  EXPECT_EQ(WrongLevels(car.final, simulation), 0);
  EXPECT_GT(AccuracyOf(car.live, simulation).tracked(), 0.99);
  VerticalErrors vertical;
  vertical.Add(car.final, simulation);
  EXPECT_LT(vertical.height(), 0.2);
}

TEST(CarPark, LandmarksOfOneDeckAreNotThoseOfAnother) {
  sim::Scenario scenario = sim::CarPark(1);
  sim::Vehicle& car = scenario.vehicles[0];
  scenario.world = sim::PolesAlong(car.route, 60, 5, 2, 1);
  car.spinning_lidar.reset();
  // Odometry whose tilt is exactly constant is taken for that of wheels.
  car.rocking = 0.002;
  car.odometer->form = sim::Odometer::kSpatial;
  car.landmarks = sim::LandmarkDetector{.sight = {.max_range = 8}};
  const sim::Simulation simulation(scenario);
  TestServer server;
  const Replayed run = server.Replay(simulation, 1, ReplaySettings{.map = server.NewMap()});
  EXPECT_EQ(WrongLevels(run.vehicles[0].live, simulation), 0);
  std::map<int, int> counts;
  Must(server.client().ReadLandmarks(
      run.map.name(), [&](const v1::MapLandmark& landmark) { ++counts[landmark.level()]; }));
  for (const int level : {0, 1, 2}) EXPECT_NEAR(counts[level], 55, 15) << level;
}

TEST(Hills, AreNoLevels) {
  const sim::Route lap = sim::Route::Laps(sim::Rectangle(120, 60), 3, 8, 10);
  const sim::Simulation simulation({sim::Hills(120, 60, 1),
                                    {{.route = lap,
                                      .odometer = sim::Odometer{.form = sim::Odometer::kSpatial},
                                      .gnss = sim::GnssReceiver{}}}});
  const Replayed run = TestServer().Replay(simulation, 1);
  EXPECT_THAT(run.map.levels(), testing::ElementsAre(0));
  const auto [lowest, highest] = std::ranges::minmax(
      run.vehicles[0].final, {}, [](const v1::TrajectoryPose& pose) { return pose.height().z(); });
  EXPECT_GT(highest.height().z() - lowest.height().z(), sim::kStoreyHeight);
}

TEST(Lift, TheRobotsWordKeepsTwoFloorsApart) {
  TestServer server;
  Accuracy live;
  for (uint64_t seed = 1; seed <= kSpatialSeeds; ++seed) {
    SCOPED_TRACE(seed);
    const sim::Simulation simulation(sim::Lift(seed));
    const Replayed run = server.Replay(simulation, seed, ReplaySettings{.map = server.NewMap()});
    const VehicleRun& robot = run.vehicles[0];
    live.Add(robot.live, TruthOf(simulation, 0));
    EXPECT_EQ(WrongLevels(robot.live, simulation), 0);
    EXPECT_EQ(WrongLevels(robot.final, simulation), 0);
    EXPECT_THAT(run.map.levels(), testing::ElementsAre(0, 1));
    EXPECT_GT(run.map.statistics().closures_accepted(), 5);
    EXPECT_LT(TallestClosure(server.client(), run.map.name(), simulation, robot),
              0.75 * sim::kStoreyHeight);
  }
  Report("live", live);
  EXPECT_EQ(live.tracked(), 1);
  EXPECT_THAT(live.coverage(), IsWellCovered());
}

// A survey of two floors, and a robot that is switched on upstairs with no start pose.
class TwoFloors : public testing::Test {
 protected:
  void Survey(uint64_t upper_seed) {
    for (const int level : {0, 1}) {
      sim::Scenario scenario = sim::Lift(level == 0 ? 1 : upper_seed);
      scenario.vehicles[0].route = sim::Route::Laps(sim::Rectangle(20, 12), 1, 1, 1);
      scenario.vehicles[0].levels = {{0, level}};
      server.Replay(sim::Simulation(scenario), 1, settings);
    }
    Must(server.client().FreezeMap(settings.map));
    visit = sim::Lift(upper_seed);
    visit.vehicles[0].name = "visitor";
    visit.vehicles[0].route = sim::Route({4, 0, 0}).Forward(15).Turn(kPi / 2, 1).Forward(10);
    visit.vehicles[0].start_pose.reset();
    visit.vehicles[0].levels.clear();
  }

  v1::Estimate Visit() {
    return server.Replay(sim::Simulation(visit), 2, settings).vehicles[0].live.back();
  }

  TestServer server;
  const ReplaySettings settings{.map = server.NewMap()};
  sim::Scenario visit;
};

TEST_F(TwoFloors, ThatDifferAreToldApartByRelocalizing) {
  Survey(/*upper_seed=*/2);
  const v1::Estimate last = Visit();
  EXPECT_EQ(last.state(), v1::TRACKING_STATE_TRACKING);
  EXPECT_EQ(last.level(), 1);
  EXPECT_LT(
      Difference(PoseOf(last.map_from_body()), visit.vehicles[0].route.At(ToSeconds(last.time())))
          .norm(),
      0.1);
}

TEST_F(TwoFloors, ThatAreTheSameNeedTheRobotsWordOrItsLastLevel) {
  Survey(/*upper_seed=*/1);
  EXPECT_EQ(Visit().reason(), v1::STATE_REASON_AMBIGUOUS);
  visit.vehicles[0].levels = {{0, 1}};
  const v1::Estimate named = Visit();
  EXPECT_EQ(named.state(), v1::TRACKING_STATE_TRACKING);
  EXPECT_EQ(named.level(), 1);

  visit.vehicles[0].levels.clear();
  visit.vehicles[0].route = sim::Route(visit.vehicles[0].route.end()).Wait(3);
  const v1::Estimate restarted = Visit();
  EXPECT_EQ(restarted.state(), v1::TRACKING_STATE_TRACKING);
  EXPECT_EQ(restarted.level(), 1);
}

TEST_F(TwoFloors, AreExportedAndErasedOneAtATime) {
  Survey(/*upper_seed=*/2);
  const client::Client& client = server.client();
  const auto cells = [&](std::optional<int> level) {
    return Must(client.ReadOccupancy(settings.map, 0, 0, level)).cells();
  };
  const std::string lower = cells(0);
  const std::string upper = cells(1);
  EXPECT_NE(lower, upper);
  EXPECT_EQ(cells(std::nullopt), lower);
  EXPECT_EQ(cells(2), "");

  v1::Area area;
  for (const Eigen::Vector2d& corner : sim::Rectangle(8, 8)) {
    area.add_corners()->set_x(corner.x());
    area.mutable_corners()->rbegin()->set_y(corner.y());
  }
  Must(client.EraseArea(settings.map, area, /*level=*/1));
  EXPECT_EQ(cells(0), lower);
  EXPECT_NE(cells(1), upper);
}

}  // namespace
}  // namespace driftless::harness

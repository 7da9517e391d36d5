#include "client/sim/simulation.h"

#include <google/protobuf/util/message_differencer.h>

#include "client/formats/timestamp.h"
#include "client/sim/save.h"
#include "client/sim/worlds.h"
#include "tests/client/scratch_folder.h"

namespace driftless::sim {
namespace {

template <typename Point>
Eigen::Vector2d VectorOf(const Point& point) {
  return {point.x(), point.y()};
}

TEST(Simulation, TheSeedAloneDecidesTheNoise) {
  const Vehicle vehicle{.route = Route().Forward(1), .odometer = Odometer{}};
  Vehicle equipped = vehicle;
  equipped.planar_lidar = PlanarLidar{};
  const auto end = [](const Scenario& scenario, size_t index, uint64_t seed) {
    return Play(*Simulation(scenario).Record(index, seed))
        .measurements.back()
        .odometry()
        .planar()
        .x();
  };
  const double first = end({{}, {vehicle}}, 0, 5);
  EXPECT_EQ(end({BareCorridor(9, 2), {equipped}}, 0, 5), first);
  EXPECT_NE(end({{}, {vehicle}}, 0, 6), first);
  EXPECT_NE(end({{}, {vehicle, vehicle}}, 1, 5), first);
}

TEST(Simulation, DetectionsAreMissedMisnamedAndInventedAtTheirRates) {
  World world = World().AddWalls({{-3, -1}, {-3, 1}});
  world.poles = {{{5, 0}}, {{-5, 0}}, {{50, 0}}};
  const LandmarkDetector detector{.form = LandmarkDetector::kInBody,
                                  .sight = {.miss_share = 0.2},
                                  .ids = true,
                                  .wrong_id_share = 0.1,
                                  .false_share = 0.5};
  const Simulation simulation(
      {world, {{.route = Route({0, 0, kPi / 2}).Wait(500), .landmarks = detector}}});
  double all = 0, real = 0, named = 0, squares = 0;
  for (const v1::Measurement& measurement : Play(*simulation.Record(0, 1)).measurements) {
    for (const v1::Landmark& landmark : measurement.landmarks()) {
      ++all;
      const Eigen::Vector2d error = VectorOf(landmark.in_body().mean()) - Eigen::Vector2d(0, -5);
      if (error.norm() > 0.3) continue;
      ++real;
      named += landmark.id() == PoleId(0);
      squares += error.squaredNorm() / landmark.in_body().covariance().xx();
    }
  }
  EXPECT_NEAR(real / 5000, 0.8, 0.02);
  EXPECT_NEAR(real / all, 0.5, 0.02);
  EXPECT_NEAR(named / real, 0.9, 0.02);
  EXPECT_NEAR(squares / real, 2, 0.1);
}

TEST(Simulation, AFinishedLandmarkIsSentOncePerPassInTheOdometryFrame) {
  const Vehicle vehicle{.route = Route({100, 0, 0}, 5).Forward(60).Reverse(60),
                        .odometer = Odometer{.drift = {}},
                        .landmarks = LandmarkDetector{.form = LandmarkDetector::kFinished}};
  int count = 0;
  for (const v1::Measurement& measurement :
       Play(*Simulation({{.poles = {{{130, 4}}}}, {vehicle}}).Record(0, 1)).measurements) {
    for (const v1::Landmark& landmark : measurement.landmarks()) {
      ++count;
      EXPECT_LT((VectorOf(landmark.in_odom().mean()) - Eigen::Vector2d(30, 4)).norm(), 0.25);
    }
  }
  EXPECT_EQ(count, 2);
}

TEST(Simulation, FixesAreAsGoodAsTheyClaimAndStopInAnOutage) {
  const Simulation simulation({{},
                               {{.route = Route({10, 20, kPi / 2}).Wait(3),
                                 .gnss = GnssReceiver{.lever_arm = {4, 0}, .outages = {{1.5, 1}}},
                                 .start_pose = StatedPose{.sigma = 3}}}});
  constexpr int kRuns = 1000;
  double start = 0, gnss = 0, correlation = 0;
  for (int seed = 0; seed < kRuns; ++seed) {
    const std::vector<v1::Measurement> fixes = Play(*simulation.Record(0, seed)).measurements;
    ASSERT_EQ(fixes.size(), 3);
    const auto error = [&](int i, double y) -> Eigen::Vector2d {
      return (VectorOf(fixes[i].fix().map_position()) - Eigen::Vector2d(10, y)) /
             std::sqrt(fixes[i].fix().covariance().xx());
    };
    start += error(0, 20).squaredNorm() / kRuns;
    gnss += error(1, 24).squaredNorm() / kRuns;
    correlation += error(1, 24).dot(error(2, 24)) / 2 / kRuns;
  }
  EXPECT_NEAR(start, 2, 0.2);
  EXPECT_NEAR(gnss, 2, 0.2);
  EXPECT_NEAR(correlation, 1 / 1.25, 0.1);
}

TEST(Simulation, AStationSeesAVehicleOnlyWhileItDrivesInRange) {
  const Simulation simulation(
      {{},
       {{.name = "bus", .route = Route({0, 0, 0}, 10).Forward(100), .start_time = 5},
        {.name = "mast",
         .route = Route({0, 0, 1}).Wait(20),
         .period = 1,
         .sightings =
             VehicleDetector{.form = VehicleDetector::kRelativePose, .sight = {.max_range = 35}},
         .station = StatedPose{}}}});
  const Played played = Play(*simulation.Record(1, 1));
  EXPECT_NEAR(played.header.station().mean().yaw(), 1, 0.05);
  ASSERT_EQ(played.measurements.size(), 3);
  EXPECT_EQ(ToSeconds(played.measurements[2].time()), 8);
  const v1::Sighting& sighting = played.measurements[2].sightings(0);
  EXPECT_EQ(sighting.vehicle(), "bus");
  EXPECT_NEAR(sighting.body_from_vehicle().mean().y(), -30 * std::sin(1), 0.25);
  EXPECT_NEAR(sighting.body_from_vehicle().mean().yaw(), -1, 0.1);
}

TEST(Simulation, SavedRecordingsReadBackAsTheyWere) {
  const Route route = Route({15, 0, 0}, 5).Forward(6);
  const Simulation simulation(
      {TownBlocks(1, 1, 50, 1).AddBox({20, 0, 0}, 30, 20),
       {{.name = "a",
         .route = route,
         .odometer = Odometer{},
         .planar_lidar =
             PlanarLidar{.clockwise = true, .max_range = 25, .mount = {1, 0, 1, kPi, 0, 2}},
         .landmarks = LandmarkDetector{.ids = true},
         .gnss = GnssReceiver{.lever_arm = {1, 2}},
         .start_pose = StatedPose{}},
        {.name = "b",
         .route = route,
         .odometer = Odometer{.form = Odometer::kPositionOnly},
         .landmarks = LandmarkDetector{.form = LandmarkDetector::kFinished}},
        {.name = "c",
         .route = Route({20, 3, 1}).Wait(1),
         .sightings = VehicleDetector{},
         .station = StatedPose{}}}});
  const ScratchFolder folder;
  ASSERT_TRUE(Save(simulation, 3, folder.path()).ok());
  EXPECT_FALSE(Save(simulation, 3, folder.path()).ok());
  EXPECT_NEAR(ReadTruth(folder / "truth", "b")->back().pose.x, 21, 1e-9);

  google::protobuf::util::DefaultFieldComparator numbers;
  numbers.set_float_comparison(google::protobuf::util::DefaultFieldComparator::APPROXIMATE);
  numbers.SetDefaultFractionAndMargin(0, 1e-9);
  numbers.SetFractionAndMargin(v1::RangeScan::descriptor()->FindFieldByName("ranges"), 0, 1e-3);
  numbers.SetFractionAndMargin(v1::RangeScan::descriptor()->FindFieldByName("range_max"), 0.01, 0);
  google::protobuf::util::MessageDifferencer differencer;
  differencer.set_field_comparator(&numbers);
  std::string differences;
  differencer.ReportDifferencesToString(&differences);
  for (size_t i = 0; i < simulation.vehicles().size(); ++i) {
    const Played made = Play(*simulation.Record(i, 3));
    const Played read = Play(folder / ("recordings/" + simulation.vehicles()[i].name));
    ASSERT_EQ(read.measurements.size(), made.measurements.size()) << read.error;
    ASSERT_TRUE(differencer.Compare(made.header, read.header)) << differences;
    for (size_t k = 0; k < made.measurements.size(); ++k) {
      ASSERT_TRUE(differencer.Compare(made.measurements[k], read.measurements[k])) << differences;
    }
  }
}

}  // namespace
}  // namespace driftless::sim

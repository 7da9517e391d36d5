#include <cstring>

#include "client/sim/random.h"
#include "client/sim/scene.h"
#include "client/sim/simulation.h"
#include "client/sim/worlds.h"
#include "tests/client/scratch_folder.h"

namespace driftless::sim {
namespace {

using testing::ElementsAre;
using testing::FloatNear;

v1::Measurement FirstOf(const World& world, const Vehicle& vehicle) {
  return Play(*Simulation({world, {vehicle}}).Record(0, 1)).measurements.at(0);
}

TEST(Lidars, AFaultyOneShowsAnotherTimeAndPlaceThanItStates) {
  // One beam, straight ahead at a wall 10 m from the start.
  const World world = World().AddWalls({{10, -20}, {10, 20}});
  const PlanarLidar lidar{.beams = 1,
                          .field_of_view = 0,
                          .sigma = 0,
                          .sweep_time = 0.1,
                          .states_times = false,
                          .latency = 0.5,
                          .true_mount = Mount{.z = 0.3, .yaw = kPi / 3},
                          .stalls = {{2.5, 1}}};
  const Vehicle vehicle{.route = Route().Forward(4), .period = 1, .planar_lidar = lidar};
  std::vector<float> ranges;
  for (const v1::Measurement& measurement :
       Play(*Simulation({world, {vehicle}}).Record(0, 1)).measurements) {
    ranges.push_back(measurement.range_scan().ranges(0));
    EXPECT_EQ(measurement.range_scan().time_increment(), 0);
  }
  EXPECT_THAT(ranges, testing::Pointwise(FloatNear(1e-4), {20, 19, 17, 17, 13}));
}

TEST(Scene, TheGridFindsWhatTryingEveryWallFinds) {
  World world = TownBlocks(2, 1, 50, 3).Add(IdenticalAisles(2, 9), {21, 21, 0});
  world.poles.clear();
  const Scene scene(world);
  Random random(1);
  for (int ray = 0; ray < 3000; ++ray) {
    const Eigen::Vector2d from{random.Uniform(-40, 140), random.Uniform(-40, 90)};
    const Eigen::Vector2d step =
        ray % 10 == 0 ? Eigen::Vector2d(0, 1) : random.Normal2(1).normalized();
    double nearest = 80;
    for (const Wall& wall : world.walls) {
      const Eigen::Vector2d normal = Perpendicular(wall.to - wall.from);
      const double range = normal.dot(wall.from - from) / normal.dot(step);
      const Eigen::Vector2d hit = from + range * step;
      if (range > 0 && (hit - wall.from).dot(hit - wall.to) <= 0)
        nearest = std::min(nearest, range);
    }
    ASSERT_NEAR(scene.Cast({from.x(), from.y(), 1}, {step.x(), step.y(), 0}, 80, {}), nearest,
                1e-6);
  }
}

TEST(PlanarLidar, FollowsItsMountAndDirection) {
  World world = World().AddWalls({{-9, 2}, {9, 2}});
  world.poles.push_back({.position = {6, 0}, .radius = 0.5});
  world.movers.push_back({.route = Route({1, -5, 0}), .width = 2});
  const auto ranges = [&](const Mount& mount, bool clockwise) {
    const PlanarLidar lidar{
        .beams = 3, .field_of_view = kPi, .clockwise = clockwise, .sigma = 0, .mount = mount};
    return FirstOf(world, {.planar_lidar = lidar}).range_scan().ranges();
  };
  EXPECT_THAT(ranges({.x = 1, .z = 1}, false), ElementsAre(4, 4.5, 2));
  EXPECT_THAT(ranges({.x = 1, .z = 1}, true), ElementsAre(2, 4.5, 4));
  EXPECT_THAT(ranges({.x = 1, .z = 1, .roll = kPi}, false), ElementsAre(2, 4.5, 4));
  EXPECT_THAT(ranges({.z = 2, .yaw = kPi}, false), ElementsAre(2, INFINITY, INFINITY));
}

TEST(PlanarLidar, MovesDuringItsSweep) {
  const PlanarLidar lidar{.beams = 3, .field_of_view = 1e-6, .sigma = 0, .sweep_time = 0.1};
  const v1::RangeScan scan = FirstOf(World().AddWalls({{20, -9}, {20, 9}}),
                                     {.route = Route({}, 10).Forward(2), .planar_lidar = lidar})
                                 .range_scan();
  EXPECT_THAT(scan.ranges(),
              ElementsAre(FloatNear(20, 1e-4), FloatNear(19.5, 1e-4), FloatNear(19, 1e-4)));
  EXPECT_DOUBLE_EQ(scan.time_increment(), 0.05);
}

TEST(SpinningLidar, TiltsWithTheGround) {
  const SpinningLidar lidar{.sigma = 0, .sweep_time = 0.1};
  const v1::PointCloud cloud =
      FirstOf({.slope = {0.2, -0.1}}, {.route = Route({3, 4, 1}), .spinning_lidar = lidar})
          .point_cloud();
  std::vector<float> values(cloud.points().size() / sizeof(float));
  std::memcpy(values.data(), cloud.points().data(), cloud.points().size());
  ASSERT_GT(values.size(), 9000);
  EXPECT_EQ(cloud.times().size(), cloud.points().size() / 3);
  for (size_t z = 2; z < values.size(); z += 3) ASSERT_NEAR(values[z], -lidar.mount.z, 1e-4);
}

TEST(Terrain, RaysEndOnTheHills) {
  const Terrain terrain({.hills = {{{0, 0}, 50, 6}}});
  EXPECT_NEAR(terrain.Height({25, 0}), 3, 0.02);
  EXPECT_NEAR(terrain.Cast({-70, 0, 3}, {1, 0, 0}, 100), 45, 0.1);
  EXPECT_EQ(terrain.Cast({-70, 0, 6.1}, {1, 0, 0}, 100), 100);
}

}  // namespace
}  // namespace driftless::sim

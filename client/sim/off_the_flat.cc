#include "client/sim/off_the_flat.h"

#include "client/sim/random.h"
#include "client/sim/worlds.h"

namespace driftless::sim {
namespace {

constexpr StatedPose kKnownStart{.sigma = 0.001, .sigma_yaw = 0.0001};

// The aisle runs round Rectangle(40, 20). The ramps lie beside it at y = 26, and climb from x = 32
// to x = 8.
constexpr double kRampFoot = 32;
constexpr double kRampHead = 8;
constexpr double kRampLength = kRampFoot - kRampHead;
constexpr int kDecks = 3;

World CarParkWorld(uint64_t seed) {
  constexpr double kTop = kDecks * kStoreyHeight;
  Random random(seed, /*stream=*/0);
  World world;
  world.AddBox({20, 12, 0}, 52, 36, kTop).AddWalls({{kRampHead, 23}, {kRampFoot, 23}}, kTop);
  for (int bay = 0; bay < 7; ++bay) {
    for (const double y : {-4.0, 5.0, 15.0}) {
      world.AddBox({5 * bay + random.Uniform(4, 6), y + random.Uniform(-0.5, 0.5), 0},
                   random.Uniform(0.5, 2), random.Uniform(0.5, 2), kTop);
    }
    world.AddBox({5 * bay + random.Uniform(4, 6), 29.7, 0}, 0.6, 0.6, kTop);
  }
  for (int deck = 1; deck <= kDecks; ++deck) {
    const double z = deck * kStoreyHeight;
    world.slabs.insert(world.slabs.end(),
                       {{{-6, -6}, {46, 23}, z},
                        {{-6, 23}, {kRampHead, 30}, z},
                        {{kRampFoot, 23}, {46, 30}, z},
                        {{kRampHead, 23}, {kRampFoot, 30}, z, {-kStoreyHeight / kRampLength, 0}}});
  }
  return world;
}

}  // namespace

Scenario CarPark(uint64_t seed) {
  constexpr double kRadius = 3;
  constexpr double kLeft = kPi / 2;
  Route route({kRadius, 0, 0});
  route.Wait(1).Accelerate(0, 4, 4).Forward(30);
  // Each of these begins and ends at the first corner of the aisle.
  const auto lap = [&] {
    for (const double side : {14, 34, 14, 34}) route.Turn(kLeft, kRadius).Forward(side);
  };
  const auto ascend = [&] {
    route.Turn(kLeft, kRadius)
        .Forward(20)
        .Turn(kLeft, kRadius)
        .Forward(5)
        .Climb(kRampLength, kStoreyHeight)
        .Forward(5);
    route.Turn(kLeft, kRadius).Forward(20).Turn(kLeft, kRadius).Forward(34);
  };
  for (int deck = 0; deck < kDecks; ++deck) {
    lap();
    if (deck + 1 < kDecks) ascend();
  }
  route.Accelerate(4, 0, 2).Spin(kPi, 0.8).Accelerate(0, 4, 2);
  for (int deck = 1; deck < kDecks; ++deck) {
    route.Forward(34)
        .Turn(-kLeft, kRadius)
        .Forward(20)
        .Turn(-kLeft, kRadius)
        .Forward(5)
        .Climb(kRampLength, -kStoreyHeight)
        .Forward(5);
    route.Turn(-kLeft, kRadius).Forward(20).Turn(-kLeft, kRadius);
  }
  return {CarParkWorld(seed),
          {{.name = "robot",
            .route = route.Forward(34),
            .period = 0.2,
            .odometer = Odometer{},
            .spinning_lidar = SpinningLidar{.columns = 180,
                                            .lowest_elevation = -0.4,
                                            .highest_elevation = 0.3,
                                            .mount = {.z = 1.5}},
            .start_pose = kKnownStart}}};
}

Scenario Lift(uint64_t seed) {
  constexpr double kLength = 20;
  constexpr double kWidth = 12;
  World world = IndoorLoop(kLength, kWidth, seed);
  for (Wall& wall : world.walls) wall.height = 2 * kStoreyHeight;
  for (Pole& pole : world.poles) pole.height = 2 * kStoreyHeight;
  Vehicle robot{.name = "robot",
                .route = Route({kLength / 2, 0, 0}),
                .period = 0.2,
                .odometer = Odometer{},
                .planar_lidar = PlanarLidar{.beams = 240},
                .start_pose = kKnownStart,
                .levels = {{0, 0}}};
  Route& route = robot.route;
  for (const int level : {1, 0}) {
    route.Forward(kLength / 2 - 1);
    for (const double side : {kWidth - 2, kLength - 2, kWidth - 2, kLength / 2 - 1})
      route.Turn(kPi / 2, 1).Forward(side);
    route.Wait(1).Lift(level == 1 ? kStoreyHeight : -kStoreyHeight, 6).Wait(1);
    robot.levels.push_back({route.duration(), level});
    route.Wait(1);
  }
  route.Forward(kLength / 2 - 1);
  return {world, {robot}};
}

Scenario RockingLidar(uint64_t seed) {
  constexpr double kLength = 30;
  constexpr double kWidth = 16;
  Route route({3, 3, 0});
  route.Wait(1)
      .Accelerate(0, 1.5, 1)
      .Forward(kLength - 9)
      .Turn(kPi / 2, 2)
      .Forward(kWidth - 10)
      .Turn(kPi / 2, 2)
      .Forward(10);
  return {Hall(kLength, kWidth, seed),
          {{.name = "robot",
            .route = route,
            .spinning_lidar = SpinningLidar{.columns = 240,
                                            .lowest_elevation = -0.45,
                                            .highest_elevation = 0.3,
                                            .sweep_time = 0.1,
                                            .mount = {.z = 1}},
            .start_pose = kKnownStart,
            .rocking = 15 * kPi / 180}}};
}

Scenario SkidSteer(uint64_t seed) {
  // Its tracks slide in every turn, and by another amount on each patch of ground.
  Odometer tracks;
  tracks.drift.set_yaw_per_sqrt_metre(0.015);
  tracks.drift.set_yaw_per_sqrt_radian(0.1);
  tracks.drift.mutable_turn_scale()->set_sigma(0.15);
  Random random(seed, /*stream=*/1);
  Route route;
  route.Wait(3).Accelerate(0, 1.5, 1);
  while (route.duration() < kOutageStart + 70)
    route.Forward(random.Uniform(8, 20)).Turn(random.Uniform(-kPi, kPi), 2);
  return {{},
          {{.name = "robot",
            .route = route,
            .odometer = tracks,
            .gnss = GnssReceiver{.sigma = 0.1,
                                 .offset_sigma = 0.3,
                                 .offset_time = 100,
                                 .outages = {{kOutageStart, 60}}},
            .start_pose = kKnownStart,
            .imu = ImuSensor{}}}};
}

}  // namespace driftless::sim

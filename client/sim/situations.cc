#include "client/sim/situations.h"

#include "client/sim/random.h"
#include "client/sim/worlds.h"

namespace driftless::sim {
namespace {

constexpr double kCorridorLength = 60;
constexpr double kHallLength = 30;
constexpr double kHallWidth = 16;
constexpr double kOneDegree = kPi / 180;

// Draws the fault apart from the world.
Random FaultRandom(uint64_t seed) { return Random(seed, /*stream=*/1); }

Vehicle PlainRobot(const Route& route) {
  return {.name = "robot",
          .route = route,
          .odometer = Odometer{},
          .planar_lidar = PlanarLidar{.field_of_view = 359 * kOneDegree,
                                      .max_range = 15,
                                      .mount = {.x = 0.2, .z = 0.3}},
          .start_pose = StatedPose{.sigma = 0.001, .sigma_yaw = 0.0001}};
}

Vehicle Stranger(const Route& route, double start_time) {
  Vehicle vehicle = PlainRobot(route);
  vehicle.name = "stranger";
  vehicle.start_time = start_time;
  vehicle.start_pose.reset();
  return vehicle;
}

// Straight on from rest to rest.
Route& Dash(Route& route, double distance, double speed) {
  return route.Accelerate(0, speed, 0.5)
      .Speed(speed)
      .Forward(distance - 1)
      .Accelerate(speed, 0, 0.5);
}

Route AlongCorridor(double distance, double y = 0) {
  Route route({15, y, 0});
  return Dash(route.Wait(1), distance, 0.8);
}

// Three sides of the hall, with a pirouette at the first corner.
Route RoundHall(double turn_rate) {
  Route route({3, 3, 0});
  Dash(route.Wait(1), kHallLength - 6, 1.2).Spin(2.5 * kPi, turn_rate);
  Dash(route, kHallWidth - 6, 1.2).Spin(kPi / 2, turn_rate);
  return Dash(route, kHallLength / 2, 1.2).Wait(1);
}

Scenario InHall(uint64_t seed, double turn_rate = 0.8) {
  return {Hall(kHallLength, kHallWidth, seed), {PlainRobot(RoundHall(turn_rate))}};
}

PlanarLidar& LidarOf(Scenario& scenario) { return *scenario.vehicles[0].planar_lidar; }

}  // namespace

Scenario TowedCart(uint64_t seed) {
  Random random = FaultRandom(seed);
  const Route route = AlongCorridor(25);
  World world = CorridorWithDoors(kCorridorLength, 2.4, seed);
  world.movers.push_back({route, 1.2, random.Uniform(0.7, 1.2), 1, {-random.Uniform(1, 2), 0, 0}});
  return {world, {PlainRobot(route)}};
}

Scenario TrainPullsAway(uint64_t seed) {
  Route route = AlongCorridor(10, -0.7);
  const double departure = route.duration() + 2;
  Dash(route.Wait(20), 5, 0.8);
  World world = CorridorWithDoors(kCorridorLength, 4, seed);
  const double speed = FaultRandom(seed).Uniform(0.3, 1);
  const Route train =
      Route({25, 0.7, 0}, speed).Wait(departure).Accelerate(0, speed, 1).Forward(30);
  for (int cart = -2; cart <= 2; ++cart) {
    world.movers.push_back({train, 1.4, 0.9, 1, {2.0 * cart, 0, 0}});
  }
  return {world, {PlainRobot(route)}};
}

Scenario TiltedLidar(uint64_t seed) {
  Scenario scenario{CorridorWithDoors(kCorridorLength, 3, seed), {PlainRobot(AlongCorridor(25))}};
  Mount bent = LidarOf(scenario).mount;
  bent.pitch = std::atan(bent.z / FaultRandom(seed).Uniform(3, 6));
  LidarOf(scenario).true_mount = bent;
  return scenario;
}

Scenario WheelsSpin(uint64_t seed) {
  Route route = AlongCorridor(10);
  const Interval held{route.duration(), 8};
  Vehicle robot = PlainRobot(Dash(route.Wait(held.duration), 10, 0.8));
  robot.odometer->faults = {{OdometryFault::kSlip, held, {FaultRandom(seed).Uniform(0.3, 0.8)}}};
  return {CorridorWithDoors(kCorridorLength, 2.4, seed), {robot}};
}

Scenario Crowd(uint64_t seed) {
  Random random = FaultRandom(seed);
  Scenario scenario = InHall(seed);
  for (int person = 0; person < 30; ++person) {
    const double side = person % 2 == 0 ? 1 : -1;
    Route walk({3 + random.Uniform(-2, 3), 3 + side * random.Uniform(0.6, 1.6), 0});
    Dash(walk.Wait(1), kHallLength - 10, random.Uniform(1.1, 1.3));
    scenario.world.movers.push_back({walk, 0.3, 0.45, 1.8});
  }
  return scenario;
}

Scenario StaleScans(uint64_t seed) {
  Route route({3, 3, 0});
  Dash(route, 12, 1.2);
  const Interval stall{route.duration() - FaultRandom(seed).Uniform(2, 4), 6};
  Scenario scenario{Hall(kHallLength, kHallWidth, seed),
                    {PlainRobot(Dash(route.Wait(2), 12, 1.2))}};
  LidarOf(scenario).stalls = {stall};
  return scenario;
}

Scenario UntimedSweep(uint64_t seed) {
  Random random = FaultRandom(seed);
  Scenario scenario = InHall(seed, random.Uniform(1, 2));
  const double period = random.Uniform(0.1, 0.18);
  scenario.vehicles[0].period = period;
  LidarOf(scenario).sweep_time = seed % 2 == 0 ? period : -period;
  LidarOf(scenario).states_times = false;
  return scenario;
}

Scenario LateScans(uint64_t seed) {
  Scenario scenario = InHall(seed);
  LidarOf(scenario).latency = FaultRandom(seed).Uniform(0.1, 0.25);
  return scenario;
}

Scenario TurnedLidar(uint64_t seed) {
  Scenario scenario = InHall(seed);
  Mount turned = LidarOf(scenario).mount;
  turned.yaw = (seed % 2 == 0 ? 1 : -1) * FaultRandom(seed).Uniform(3, 6) * kOneDegree;
  LidarOf(scenario).true_mount = turned;
  return scenario;
}

Scenario OpenRoad(uint64_t seed) {
  const double speed = FaultRandom(seed).Uniform(8, 16);
  Vehicle car = PlainRobot(Route().Accelerate(0, speed, 50).Speed(speed).Forward(450));
  car.planar_lidar = {.beams = 720, .field_of_view = 359.5 * kOneDegree, .sigma = 0.02};
  return {GuardRails(500, seed), {car}};
}

Scenario TwinCorridor(uint64_t seed) {
  World world;
  std::vector<Eigen::Vector2d> wall;
  for (int bay = 0; bay < 16; ++bay) {
    const double x = 6 * bay;
    wall.insert(wall.end(), {{x, 1.2}, {x + 4, 1.2}, {x + 4, 1.6}, {x + 6, 1.6}});
    if ((bay * bay + seed) % 7 < 2)
      world.AddBox({x + 0.37 * bay * (seed % 8) / 8, -1, 0}, 0.6, 0.4);
  }
  world.AddWalls(wall).AddWalls({{0, -1.2}, {96, -1.2}});
  Scenario scenario{
      world,
      {PlainRobot(Route({8, 0, 0}).Forward(22)), Stranger(Route({56, 0, 0}).Forward(24), 25)}};
  for (Vehicle& vehicle : scenario.vehicles) vehicle.planar_lidar->max_range = 8;
  return scenario;
}

Scenario TwinSites(uint64_t seed) {
  const auto site = [&](uint64_t yard) {
    World world = IndoorLoop(90, 12, seed);
    std::erase_if(world.walls,
                  [](const Wall& wall) { return wall.from.x() > 70 || wall.from.y() > 3; });
    for (const Pole& pole : PolesAlong(Route({73, 0, 0}).Forward(50), 300, 6, 0.8, yard).poles)
      world.AddBox({pole.position.x(), pole.position.y(), 0}, 0.5, 0.5);
    return world;
  };
  return {site(seed).Add(site(seed + 1), {0, 200, 0}),
          {PlainRobot(Route({0, 0, 0}).Forward(45).Wait(60).Forward(75)),
           Stranger(Route({0, 200, 0}, 2).Forward(120), 40)}};
}

}  // namespace driftless::sim

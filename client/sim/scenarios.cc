#include "client/sim/scenarios.h"

#include <array>

#include "absl/strings/str_cat.h"
#include "client/formats/text.h"
#include "client/sim/off_the_flat.h"
#include "client/sim/situations.h"
#include "client/sim/worlds.h"

namespace driftless::sim {
namespace {

constexpr double kBlock = 60;
constexpr double kCornerRadius = 9;

// Points in units of blocks.
std::vector<Eigen::Vector2d> Junctions(std::vector<Eigen::Vector2d> points) {
  for (Eigen::Vector2d& point : points) point *= kBlock;
  return points;
}

Scenario TownScenario(uint64_t seed) {
  const PlanarLidar lidar{
      .beams = 541, .max_range = 40, .sigma = 0.02, .mount = {.x = 1.5, .z = 0.6}};
  const Vehicle van{
      .name = "van",
      .route = Route::Through(Junctions({{0.3, 0}, {3, 0}, {3, 2}, {0, 2}, {0, 0}, {0.9, 0}}), 5,
                              kCornerRadius),
      .odometer = Odometer{},
      .planar_lidar = lidar,
      .start_pose = StatedPose{}};
  const Vehicle shuttle{
      .name = "shuttle",
      .route = Route::Through(
          Junctions({{0.5, 0}, {1, 0}, {1, 1}, {2, 1}, {2, 2}, {1, 2}, {1, 1}, {0, 1}, {0, 0.3}}),
          4, kCornerRadius),
      .start_time = 15,
      .odometer = Odometer{},
      .planar_lidar = lidar,
      .start_pose = StatedPose{.sigma = 1, .sigma_yaw = 0.05}};
  const Vehicle sweeper{
      .name = "sweeper",
      .route =
          Route::Through(Junctions({{2, 0.75}, {2, 0}, {3, 0}, {3, 1}, {2, 1}, {2, 0}, {1.3, 0}}),
                         2.5, kCornerRadius),
      .odometer = Odometer{},
      .landmarks =
          LandmarkDetector{.sight = {.max_range = 20, .miss_share = 0.1}, .false_share = 0.05},
      .start_pose = StatedPose{}};
  const Vehicle mast{.name = "mast",
                     .route = Route({3 * kBlock + 5, kBlock, kPi}).Wait(van.route.duration()),
                     .period = 0.5,
                     .sightings = VehicleDetector{},
                     .station = StatedPose{.sigma = 0.02, .sigma_yaw = 0.002}};

  World world = TownBlocks(3, 2, kBlock, seed);
  // Traffic the other way, in its own lane.
  constexpr double kLane = 2.8;
  world.movers.push_back({Route({3 * kBlock, kLane, kPi}, 6).Forward(4 * kBlock)});
  world.movers.push_back({Route({0, 2 * kBlock - kLane, 0}).Wait(60).Speed(5).Forward(4 * kBlock)});
  return {world, {van, shuttle, sweeper, mast}};
}

Scenario IndoorScenario(uint64_t seed) {
  return {IndoorLoop(30, 18, seed),
          {{.name = "robot",
            .route = Route::Laps(Rectangle(30, 18), 2, 1, 1),
            .odometer = Odometer{},
            .planar_lidar = PlanarLidar{.beams = 181, .field_of_view = kPi},
            .start_pose = StatedPose{}}}};
}

Scenario HillsScenario(uint64_t seed) {
  Route route = Route::Laps(Rectangle(2 * kBlock, kBlock), 1, 6, kCornerRadius);
  return {TownBlocks(2, 1, kBlock, seed).Add(Hills(2 * kBlock, kBlock, seed)),
          {{.name = "car",
            .route = route.Forward(kBlock / 2),
            .spinning_lidar = SpinningLidar{},
            .start_pose = StatedPose{}}}};
}

Scenario PolesScenario(uint64_t seed) {
  const Route route = Route::Laps(Rectangle(120, 80), 2, 3, kCornerRadius);
  return {PolesAlong(route, 150, 12, 3, seed),
          {{.name = "cart",
            .route = route,
            .odometer = Odometer{},
            .landmarks = LandmarkDetector{.sight = {.miss_share = 0.1}, .false_share = 0.1},
            .gnss = GnssReceiver{
                .lever_arm = {0.5, 0}, .outlier_share = 0.05, .outages = {{20, 200}}}}}};
}

Scenario BeaconsScenario(uint64_t /*seed*/) {
  return {{.beacons = {{-5, -5}, {45, -4}, {46, 30}, {-4, 29}, {20, 12}}},
          {{.name = "forklift",
            .route = Route::Laps(Rectangle(40, 25), 2, 1.5, 3),
            .odometer = Odometer{},
            .radio = RangingRadio{.lever_arm = {0.4, 0.2}, .reflected_share = 0.1}}}};
}

}  // namespace

absl::StatusOr<Scenario> NamedScenario(const std::string& name, uint64_t seed) {
  constexpr std::array<std::pair<const char*, Scenario (*)(uint64_t)>, 21> kScenarios = {
      {{"town", TownScenario},
       {"indoor", IndoorScenario},
       {"hills", HillsScenario},
       {"poles", PolesScenario},
       {"beacons", BeaconsScenario},
       {"towed-cart", TowedCart},
       {"train", TrainPullsAway},
       {"tilted-lidar", TiltedLidar},
       {"wheel-spin", WheelsSpin},
       {"crowd", Crowd},
       {"stale-scans", StaleScans},
       {"untimed-sweep", UntimedSweep},
       {"late-scans", LateScans},
       {"turned-lidar", TurnedLidar},
       {"open-road", OpenRoad},
       {"twin-corridor", TwinCorridor},
       {"twin-sites", TwinSites},
       {"car-park", CarPark},
       {"lift", Lift},
       {"rocking", RockingLidar},
       {"skid-steer", SkidSteer}}};
  std::string known;
  for (const auto& [candidate, make] : kScenarios) {
    if (name == candidate) return make(seed);
    absl::StrAppend(&known, known.empty() ? "" : ", ", candidate);
  }
  return absl::InvalidArgumentError(
      absl::StrCat("there is no scenario ", Quoted(name), "; choose from ", known));
}

}  // namespace driftless::sim

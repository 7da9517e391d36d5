// The cost of a town as its fleet grows, as its map does, and as its streets are driven again.
#include "client/sim/traffic.h"
#include "client/sim/worlds.h"
#include "tests/bench/town_drive.h"

namespace driftless {
namespace {

// Vehicles, seconds of driving, measurements from each between two rounds of the map, and whether
// the map says that it is behind.
void TownFleet(benchmark::State& state, sim::Sensors sensors) {
  const sim::Town town(sim::Town::SideForCircling(state.range(0)));
  while (state.KeepRunning()) {
    TownDrive drive(
        {town.world(), town.Circling(sim::Town::Car(sensors), state.range(0), state.range(1))});
    if (state.range(3) != 0) drive.FallBehind();
    drive.Run(state, state.range(1), state.range(2));
    state.SetIterationTime(drive.cpu());
  }
}
BENCHMARK_CAPTURE(TownFleet, lidar, sim::Sensors::kLidar)->Args({100, 90, 5, 0})->Apply(Once);
BENCHMARK_CAPTURE(TownFleet, landmarks, sim::Sensors::kLandmarks)
    ->Args({100, 90, 5, 0})
    ->Args({100, 180, 50, 0})
    ->Args({100, 180, 50, 1})
    ->Args({1000, 180, 100, 1})
    ->Apply(Once);

// Twenty vehicles for 20 s, in a town of which so many kilometres have been mapped.
void MappedTown(benchmark::State& state) {
  constexpr int kVehicles = 20;
  constexpr double kSeconds = 20;
  const int surveyors = sim::Town::LapsIn(1000.0 * state.range(0));
  const sim::Town town(sim::Town::SideForCircling(std::max(surveyors, kVehicles)));
  const sim::Vehicle model = sim::Town::Car(sim::Sensors::kLandmarks);
  std::vector<sim::Vehicle> vehicles = town.Circling(model, surveyors, /*seconds=*/1);
  double lap = 0;
  for (const sim::Vehicle& vehicle : vehicles) lap = std::max(lap, vehicle.route.duration());
  std::ranges::copy(town.Circling(model, kVehicles, kSeconds), std::back_inserter(vehicles));
  while (state.KeepRunning()) {
    TownDrive drive({town.world(), vehicles});
    drive.Run(state, lap, /*steps_per_round=*/30, surveyors);
    drive.End(surveyors);
    drive.Run(state, kSeconds, /*steps_per_round=*/5);
    state.SetIterationTime(drive.cpu());
  }
}
BENCHMARK(MappedTown)->Arg(2)->Arg(200)->Apply(Once);

// Three more laps of a block, after so many.
void LaterLaps(benchmark::State& state, sim::Sensors sensors) {
  constexpr int kMeasured = 3;
  const int laps = state.range(0) + kMeasured;
  sim::Vehicle vehicle = sim::Town::Car(sensors);
  vehicle.route = sim::Route::Laps(sim::Rectangle(60, 60), laps, sim::Town::kSpeed, /*radius=*/6);
  const double lap = vehicle.route.duration() / laps;
  while (state.KeepRunning()) {
    TownDrive drive({sim::Town(1).world(), {vehicle}});
    drive.Run(state, state.range(0) * lap, /*steps_per_round=*/5);
    drive.Run(state, kMeasured * lap, /*steps_per_round=*/5);
    state.SetIterationTime(drive.cpu());
  }
}
BENCHMARK_CAPTURE(LaterLaps, lidar, sim::Sensors::kLidar)->Arg(5)->Arg(50)->Apply(Once);
BENCHMARK_CAPTURE(LaterLaps, landmarks, sim::Sensors::kLandmarks)->Arg(5)->Arg(50)->Apply(Once);
BENCHMARK_CAPTURE(LaterLaps, gnss, sim::Sensors::kLandmarksAndGnss)
    ->Arg(5)
    ->Arg(20)
    ->Arg(50)
    ->Arg(200)
    ->Apply(Once);

}  // namespace
}  // namespace driftless

// The cost of 50 km over that of 5 km. The short drive is made again with each tenth of the long
// one, so that the two meet the same machine. Like the long one, it has to fault its memory in.
#include <cstdlib>
#include <filesystem>
#include <functional>

#include "absl/time/clock.h"
#include "client/cli/replay.h"
#include "client/sim/traffic.h"
#include "client/sim/worlds.h"
#include "server/rpc/server.h"
#include "tests/bench/town_drive.h"

namespace driftless {
namespace {

constexpr double kMetres = 5000;
constexpr int kTimes = 10;

// Seconds of CPU, and megabytes of heap.
using Cost = Eigen::Array2d;

// Along one road, round one block, or through the grid of a town that is just large enough.
enum class Way { kRoad, kLaps, kGrid };

sim::Scenario Journey(sim::Vehicle vehicle, Way way, double metres) {
  if (way == Way::kRoad) {
    constexpr double kBlock = 60;
    vehicle.route = sim::Route({}, sim::Town::kSpeed).Forward(metres);
    return {sim::TownBlocks(std::ceil(metres / kBlock), 0, kBlock, /*seed=*/1), {vehicle}};
  }
  const sim::Town town(way == Way::kGrid ? sim::Town::SideForTouring(metres) : 1);
  if (way == Way::kGrid) return {town.world(), {town.Touring(vehicle, metres)}};
  return {town.world(), town.Circling(vehicle, 1, metres / sim::Town::kSpeed)};
}

void Report(benchmark::State& state, const Cost& near, const Cost& far) {
  state.counters = {
      {"cpu_ratio", far[0] / near[0]}, {"heap_ratio", far[1] / near[1]}, {"heap_MB", far[1]}};
  state.SetIterationTime(far[0]);
}

// Of the sessions and the map alone.
void TenTimes(benchmark::State& state, sim::Sensors sensors, Way way) {
  const auto drive_on = [&](TownDrive& drive) {
    drive.Run(state, kMetres / sim::Town::kSpeed, /*steps_per_round=*/5);
    return Cost(drive.cpu(), state.counters["heap_MB"]);
  };
  while (state.KeepRunning()) {
    TownDrive long_drive(Journey(sim::Town::Car(sensors), way, kTimes * kMetres));
    Cost near = Cost::Zero();
    Cost far = Cost::Zero();
    for (int part = 0; part < kTimes; ++part) {
      server::PurgeHeap();
      TownDrive short_drive(Journey(sim::Town::Car(sensors), way, kMetres));
      near += drive_on(short_drive) / kTimes;
      far += drive_on(long_drive);
    }
    const double coverage = state.counters["coverage"];
    Report(state, near, far);
    state.counters["coverage"] = coverage;
  }
}

// One replay into a server of its own, with its store on the disk.
class ServedDrive : public ReplayObserver {
 public:
  // `interlude` is called with each tenth, and is not counted.
  Cost Run(sim::Scenario scenario, std::function<void()> interlude) {
    interlude_ = std::move(interlude);
    const sim::Simulation simulation(std::move(scenario));
    const std::unique_ptr<Recording> recording = simulation.Record(0, /*seed=*/1);
    // The folder that a server would make for itself is not synced to the disk.
    std::string folder = std::filesystem::temp_directory_path() / "driftless-XXXXXX";
    if (mkdtemp(folder.data()) == nullptr) return Cost::Constant(NAN);
    {
      const auto server = server::Server::Start({.data = folder}).value();
      const client::Client client = client::Client::Connect(server->address(), {}).value();
      cost_ = -Reading();
      const bool ok = Replay(client, std::array{recording.get()}, {}, *this).ok();
      AwaitQuiet();
      cost_ += ok ? Reading() : Cost::Constant(NAN);
    }
    std::filesystem::remove_all(folder);
    return cost_;
  }

  void OnProgress(double share) override {
    if (!interlude_ || share * kTimes < interludes_ + 0.5) return;
    ++interludes_;
    AwaitQuiet();
    cost_[0] += Reading()[0];
    interlude_();
    cost_[0] -= Reading()[0];
  }

 private:
  // This thread is the simulator and the client.
  static Cost Reading() {
    timespec own{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &own);
    return {CpuSeconds() - absl::ToDoubleSeconds(absl::DurationFromTimespec(own)),
            server::HeapBytes() / 1e6};
  }

  // The store may still be writing a snapshot, whose bytes are on the heap until then.
  static void AwaitQuiet() {
    constexpr absl::Duration kLongerThanATick = absl::Milliseconds(300);
    constexpr double kQuietSeconds = 0.02;
    for (double before = -1; CpuSeconds() - before > kQuietSeconds;
         absl::SleepFor(kLongerThanATick))
      before = CpuSeconds();
  }

  std::function<void()> interlude_;
  int interludes_ = 0;
  Cost cost_ = Cost::Zero();
};

// Of the whole server, with the last optimisation and the reading of the trajectory.
void TenTimesServed(benchmark::State& state, sim::Sensors sensors, Way way) {
  const sim::Vehicle car = sim::Town::Car(sensors);
  while (state.KeepRunning()) {
    Cost near = Cost::Zero();
    const Cost far = ServedDrive().Run(Journey(car, way, kTimes * kMetres), [&] {
      server::PurgeHeap();
      near += ServedDrive().Run(Journey(car, way, kMetres), nullptr) / kTimes;
    });
    Report(state, near, far);
  }
}

#define DRIFTLESS_TEN_TIMES(name, sensors, way)                                    \
  BENCHMARK_CAPTURE(TenTimes, name, sim::Sensors::sensors, Way::way)->Apply(Once); \
  BENCHMARK_CAPTURE(TenTimesServed, name, sim::Sensors::sensors, Way::way)->Apply(Once)

DRIFTLESS_TEN_TIMES(lidar_road, kLidar, kRoad);
DRIFTLESS_TEN_TIMES(lidar_laps, kLidar, kLaps);
DRIFTLESS_TEN_TIMES(lidar_grid, kLidar, kGrid);
DRIFTLESS_TEN_TIMES(landmarks_road, kLandmarks, kRoad);
DRIFTLESS_TEN_TIMES(landmarks_laps, kLandmarks, kLaps);
DRIFTLESS_TEN_TIMES(landmarks_grid, kLandmarks, kGrid);
DRIFTLESS_TEN_TIMES(gnss_road, kLandmarksAndGnss, kRoad);
DRIFTLESS_TEN_TIMES(gnss_laps, kLandmarksAndGnss, kLaps);
DRIFTLESS_TEN_TIMES(gnss_grid, kLandmarksAndGnss, kGrid);

}  // namespace
}  // namespace driftless

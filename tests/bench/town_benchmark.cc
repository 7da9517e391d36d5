// Sessions and their map without the network, as the fleet grows and as the distance does.
#include <benchmark/benchmark.h>

#include <ctime>
#include <deque>

#include "client/sim/simulation.h"
#include "client/sim/traffic.h"
#include "client/sim/worlds.h"
#include "core/map/map.h"
#include "core/session/session.h"
#include "server/rpc/read_measurement.h"
#include "tests/bench/heap.h"

namespace driftless {
namespace {

double CpuSeconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

class TownDrive {
 public:
  explicit TownDrive(sim::Scenario scenario) : simulation_(std::move(scenario)) {
    for (size_t i = 0; i < simulation_.vehicles().size(); ++i) {
      std::unique_ptr<Recording> recording = simulation_.Record(i, /*seed=*/1);
      v1::OpenSession open = recording->header();
      open.set_map("town");
      server::SessionSetup setup = server::ReadSession(open).value();
      setup.info.id = static_cast<SessionId>(i);
      map_.AddSession(setup.info);
      drivers_.emplace_back(std::move(recording), setup);
    }
  }

  // Each round, every vehicle sends `steps_per_round` measurements, and the map answers. The
  // costs are of this call alone.
  void Run(benchmark::State& state, double seconds, int steps_per_round,
           size_t vehicles = SIZE_MAX) {
    const double heap_before = HeapBytes();
    sessions_cpu_ = map_cpu_ = longest_round_ = 0;
    const int steps = seconds / simulation_.vehicles().front().period;
    for (int step = 0; step < steps; step += steps_per_round) {
      for (size_t vehicle = ended_; vehicle < std::min(vehicles, drivers_.size()); ++vehicle) {
        for (int i = step; i < std::min(steps, step + steps_per_round); ++i) Sense(vehicle);
      }
      Round();
    }
    state.counters = {{"biases", map_.statistics().anchors},
                      {"submaps", map_.statistics().submaps},
                      {"landmarks", map_.statistics().landmarks},
                      {"closures", map_.statistics().closures_accepted},
                      {"retracted", map_.statistics().closures_retracted},
                      {"sessions_s", sessions_cpu_},
                      {"map_s", map_cpu_},
                      {"longest_round_s", longest_round_},
                      {"heap_MB", (HeapBytes() - heap_before) / 1e6},
                      {"rmse", std::sqrt(squared_error_ / replies_)},
                      {"coverage", covered_ / replies_}};
  }

  // Ends the sessions of the first so many vehicles.
  void End(size_t vehicles) {
    for (; ended_ < vehicles; ++ended_) map_.EndSession(static_cast<SessionId>(ended_));
    Round();
  }

  double cpu() const { return sessions_cpu_ + map_cpu_; }

 private:
  struct Driver {
    Driver(std::unique_ptr<Recording> source, const server::SessionSetup& setup)
        : recording(std::move(source)),
          mounts(setup.mounts),
          session(setup.info, StartingFrame::kLocal) {}

    std::unique_ptr<Recording> recording;
    server::Mounts mounts;
    Session session;
    int64_t sequence = 0;
  };

  void Sense(size_t vehicle) {
    constexpr double kEllipse95 = 5.991;
    Driver& driver = drivers_[vehicle];
    v1::Measurement message;
    if (!driver.recording->Next(&message).value()) return;
    message.set_sequence(++driver.sequence);
    std::shared_ptr<const Projection> projection;
    std::vector<float> unpacked;
    const double began = CpuSeconds();
    const Measurement measurement =
        server::ReadMeasurement(message, driver.mounts, projection, unpacked).value();
    const UncertainPose reply = driver.session.Process(measurement).value().map_from_body;
    sessions_cpu_ += CpuSeconds() - began;

    const double time = absl::ToDoubleSeconds(measurement.time - absl::UnixEpoch());
    const Eigen::Vector2d error =
        reply.mean.position() - simulation_.TruePose(vehicle, time).position();
    const Eigen::Matrix2d covariance = reply.covariance.topLeftCorner<2, 2>();
    squared_error_ += error.squaredNorm();
    covered_ += SquaredMahalanobis(error, covariance) < kEllipse95 ? 1 : 0;
    ++replies_;
  }

  void Round() {
    const double began = CpuSeconds();
    for (Driver& driver : drivers_) {
      for (const Keyframe& keyframe : driver.session.TakeKeyframes()) map_.Add(keyframe);
      driver.session.TakeCues();
    }
    map_.Search();
    const std::vector<Correction> corrections = map_.TakeCorrections();
    const double solved = CpuSeconds();
    for (const Correction& correction : corrections)
      drivers_[static_cast<size_t>(correction.anchor.session)].session.Apply(correction);
    sessions_cpu_ += CpuSeconds() - solved;
    map_cpu_ += solved - began;
    longest_round_ = std::max(longest_round_, solved - began);
  }

  sim::Simulation simulation_;
  Map map_{{}};
  std::deque<Driver> drivers_;
  size_t ended_ = 0;
  double sessions_cpu_ = 0;
  double map_cpu_ = 0;
  double longest_round_ = 0;
  double squared_error_ = 0;
  double covered_ = 0;
  double replies_ = 0;
};

enum class Sensors { kLidar, kLandmarks, kLandmarksAndGnss };

sim::Vehicle TownVehicle(Sensors sensors) {
  sim::Vehicle vehicle{.odometer = sim::Odometer{}, .start_pose = sim::StatedPose{}};
  if (sensors == Sensors::kLidar) {
    vehicle.planar_lidar = sim::PlanarLidar{};
  } else {
    vehicle.landmarks = sim::LandmarkDetector{};
  }
  if (sensors == Sensors::kLandmarksAndGnss) vehicle.gnss = sim::GnssReceiver{};
  return vehicle;
}

void Once(benchmark::internal::Benchmark* benchmark) {
  benchmark->Iterations(1)->UseManualTime()->Unit(benchmark::kSecond);
}

// Vehicles, seconds of driving, and measurements from each between two rounds of the map.
void TownFleet(benchmark::State& state, Sensors sensors) {
  const sim::Town town(sim::Town::SideForCircling(state.range(0)));
  while (state.KeepRunning()) {
    TownDrive drive(
        {town.world(), town.Circling(TownVehicle(sensors), state.range(0), state.range(1))});
    drive.Run(state, state.range(1), state.range(2));
    state.SetIterationTime(drive.cpu());
  }
}
BENCHMARK_CAPTURE(TownFleet, lidar, Sensors::kLidar)->Args({100, 90, 5})->Apply(Once);
BENCHMARK_CAPTURE(TownFleet, landmarks, Sensors::kLandmarks)
    ->Args({100, 90, 5})
    ->Args({1000, 45, 30})
    ->Apply(Once);

// Twenty vehicles for 20 s, in a town of which so many kilometres have been mapped.
void MappedTown(benchmark::State& state) {
  constexpr int kVehicles = 20;
  constexpr double kSeconds = 20;
  const int surveyors = sim::Town::LapsIn(1000.0 * state.range(0));
  const sim::Town town(sim::Town::SideForCircling(std::max(surveyors, kVehicles)));
  const sim::Vehicle model = TownVehicle(Sensors::kLandmarks);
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
void LaterLaps(benchmark::State& state, Sensors sensors) {
  constexpr int kMeasured = 3;
  const int laps = state.range(0) + kMeasured;
  sim::Vehicle vehicle = TownVehicle(sensors);
  vehicle.route = sim::Route::Laps(sim::Rectangle(60, 60), laps, sim::Town::kSpeed, /*radius=*/6);
  const double lap = vehicle.route.duration() / laps;
  while (state.KeepRunning()) {
    TownDrive drive({sim::Town(1).world(), {vehicle}});
    drive.Run(state, state.range(0) * lap, /*steps_per_round=*/5);
    drive.Run(state, kMeasured * lap, /*steps_per_round=*/5);
    state.SetIterationTime(drive.cpu());
  }
}
BENCHMARK_CAPTURE(LaterLaps, lidar, Sensors::kLidar)->Arg(5)->Arg(50)->Apply(Once);
BENCHMARK_CAPTURE(LaterLaps, landmarks, Sensors::kLandmarks)->Arg(5)->Arg(50)->Apply(Once);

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

// 50 km over 5 km. The short drive is made again after each tenth of the long one, so that the two
// meet the same machine.
void TenTimes(benchmark::State& state, Sensors sensors, Way way) {
  constexpr double kMetres = 5000;
  constexpr int kTimes = 10;
  const auto drive_on = [&](TownDrive& drive) {
    drive.Run(state, kMetres / sim::Town::kSpeed, /*steps_per_round=*/5);
    return Eigen::Array2d(drive.cpu(), state.counters["heap_MB"]);
  };
  while (state.KeepRunning()) {
    TownDrive long_drive(Journey(TownVehicle(sensors), way, kTimes * kMetres));
    Eigen::Array2d near = Eigen::Array2d::Zero();
    Eigen::Array2d far = Eigen::Array2d::Zero();
    for (int part = 0; part < kTimes; ++part) {
      TownDrive short_drive(Journey(TownVehicle(sensors), way, kMetres));
      near += drive_on(short_drive) / kTimes;
      far += drive_on(long_drive);
    }
    state.counters = {{"cpu_ratio", far[0] / near[0]},
                      {"heap_ratio", far[1] / near[1]},
                      {"heap_MB", far[1]},
                      {"rmse", state.counters["rmse"]},
                      {"coverage", state.counters["coverage"]}};
    state.SetIterationTime(far[0]);
  }
}
BENCHMARK_CAPTURE(TenTimes, lidar_road, Sensors::kLidar, Way::kRoad)->Apply(Once);
BENCHMARK_CAPTURE(TenTimes, lidar_laps, Sensors::kLidar, Way::kLaps)->Apply(Once);
BENCHMARK_CAPTURE(TenTimes, lidar_grid, Sensors::kLidar, Way::kGrid)->Apply(Once);
BENCHMARK_CAPTURE(TenTimes, gnss_road, Sensors::kLandmarksAndGnss, Way::kRoad)->Apply(Once);
BENCHMARK_CAPTURE(TenTimes, gnss_grid, Sensors::kLandmarksAndGnss, Way::kGrid)->Apply(Once);
BENCHMARK_CAPTURE(TenTimes, landmarks_road, Sensors::kLandmarks, Way::kRoad)->Apply(Once);
BENCHMARK_CAPTURE(TenTimes, landmarks_laps, Sensors::kLandmarks, Way::kLaps)->Apply(Once);
BENCHMARK_CAPTURE(TenTimes, landmarks_grid, Sensors::kLandmarks, Way::kGrid)->Apply(Once);

}  // namespace
}  // namespace driftless

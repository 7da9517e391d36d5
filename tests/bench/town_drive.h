// Simulated vehicles, their sessions and their map, without the network or the store.
#pragma once

#include <benchmark/benchmark.h>

#include <ctime>
#include <deque>

#include "client/sim/simulation.h"
#include "core/geometry/gates.h"
#include "core/mapping/mapper.h"
#include "core/session/session.h"
#include "server/allocator.h"
#include "server/rpc/read_measurement.h"

namespace driftless {

inline double CpuSeconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

inline void Once(benchmark::internal::Benchmark* benchmark) {
  benchmark->Iterations(1)->UseManualTime()->Unit(benchmark::kSecond);
}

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

  // Each round, every vehicle before `vehicles` that has not ended sends `steps_per_round`
  // measurements, and the map answers. The costs are of this call alone.
  void Run(benchmark::State& state, double seconds, int steps_per_round,
           size_t vehicles = SIZE_MAX) {
    const double heap_before = server::HeapBytes();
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
                      {"constraints", map_.statistics().constraints},
                      {"closures", map_.statistics().closures_accepted},
                      {"retracted", map_.statistics().closures_retracted},
                      {"sessions_s", sessions_cpu_},
                      {"map_s", map_cpu_},
                      {"longest_round_s", longest_round_},
                      {"heap_MB", (server::HeapBytes() - heap_before) / 1e6},
                      {"rmse", std::sqrt(squared_error_ / replies_)},
                      {"coverage", covered_ / replies_}};
  }

  // Ends the sessions of the first so many vehicles.
  void End(size_t vehicles) {
    for (; ended_ < vehicles; ++ended_) map_.EndSession(static_cast<SessionId>(ended_));
    Round();
  }

  // As a server does whose rounds take seconds.
  void FallBehind() { is_behind_ = true; }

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
    Driver& driver = drivers_[vehicle];
    v1::Measurement message;
    if (!driver.recording->Next(&message).value()) return;
    message.set_sequence(++driver.sequence);
    std::shared_ptr<const Projection> projection;
    std::vector<float> unpacked;
    const double began = CpuSeconds();
    const Measurement measurement =
        server::ReadMeasurement(message, driver.mounts, projection, unpacked).value().good;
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
      driver.session.TakeSideInputs();
    }
    map_.Search();
    std::vector<Correction> corrections = map_.TakeCorrections();
    const double solved = CpuSeconds();
    for (Correction& correction : corrections) {
      correction.map_is_behind = is_behind_;
      drivers_[static_cast<size_t>(correction.anchor.session)].session.Apply(correction);
    }
    sessions_cpu_ += CpuSeconds() - solved;
    map_cpu_ += solved - began;
    longest_round_ = std::max(longest_round_, solved - began);
  }

  sim::Simulation simulation_;
  Mapper map_{{}};
  std::deque<Driver> drivers_;
  size_t ended_ = 0;
  bool is_behind_ = false;
  double sessions_cpu_ = 0;
  double map_cpu_ = 0;
  double longest_round_ = 0;
  double squared_error_ = 0;
  double covered_ = 0;
  double replies_ = 0;
};

}  // namespace driftless

// Simulated drives with a receiver, whose measurements a test may spoil.
#pragma once

#include <functional>
#include <optional>

#include "core/geometry/gates.h"
#include "tests/end_to_end/landmarks/scenes.h"

namespace driftless::harness {

// A mower with RTK on two laps of a lawn, which take about 150 s.
inline sim::Vehicle Mower() {
  return {.route = sim::Route::Laps(sim::Rectangle(24, 16), 2, 1, 2),
          .period = 0.2,
          .odometer = sim::Odometer{},
          .gnss = sim::GnssReceiver{.sigma = 0.006, .offset_sigma = 0.018, .every = 1}};
}

// A car with a plain receiver on a lap of a block, which takes about 90 s.
inline sim::Vehicle Car() {
  return {.route = sim::Route::Laps(sim::Rectangle(300, 160), 1, 10, 15),
          .period = 0.2,
          .odometer = sim::Odometer{},
          .gnss = sim::GnssReceiver{.sigma = 0.3, .offset_sigma = 0.9, .every = 1}};
}

// Seconds for which replies say that they track, while the truth is outside their 99.9% ellipse and
// more than a quarter of a metre away.
inline double MisledSeconds(std::span<const v1::Estimate> live, const Truth& truth) {
  double seconds = 0;
  for (size_t i = 1; i < live.size(); ++i) {
    if (live[i].state() != v1::TRACKING_STATE_TRACKING) continue;
    const double time = ToSeconds(live[i].time());
    const Eigen::Vector2d error =
        PoseOf(live[i].map_from_body()).position() - truth(time).position();
    const v1::PoseCovariance& c = live[i].covariance();
    const double squared = (c.yy() * error.x() * error.x() - 2 * c.xy() * error.x() * error.y() +
                            c.xx() * error.y() * error.y()) /
                           (c.xx() * c.yy() - c.xy() * c.xy());
    if (error.norm() > 0.25 && !(squared < kPositionGate))
      seconds += time - ToSeconds(live[i - 1].time());
  }
  return seconds;
}

// Its value in the last reply that has it.
inline std::optional<double> Found(std::span<const v1::Estimate> live, v1::FindingKind kind) {
  std::optional<double> value;
  for (const v1::Estimate& estimate : live) {
    for (const v1::Finding& finding : estimate.findings()) {
      if (finding.kind() == kind) value = finding.value();
    }
  }
  return value;
}

inline void SetPosition(v1::Fix& fix, const Eigen::Vector2d& position) {
  fix.mutable_map_position()->set_x(position.x());
  fix.mutable_map_position()->set_y(position.y());
}

inline void ShiftPosition(v1::Fix& fix, const Eigen::Vector2d& shift) {
  SetPosition(fix, Eigen::Vector2d(fix.map_position().x(), fix.map_position().y()) + shift);
}

inline void ScaleSigma(v1::Fix& fix, double factor) {
  fix.mutable_covariance()->set_xx(factor * factor * fix.covariance().xx());
  fix.mutable_covariance()->set_yy(factor * factor * fix.covariance().yy());
}

using FixEdit = std::function<void(double time, v1::Fix& fix)>;

inline void EditFixes(MemoryRecording& recording, const FixEdit& edit) {
  for (v1::Measurement& measurement : recording.measurements()) {
    if (edit && measurement.has_fix())
      edit(ToSeconds(measurement.time()), *measurement.mutable_fix());
  }
}

// One vehicle's replies and final trajectory, with its truth.
struct Drive {
  Drive(TestServer& server, const sim::Vehicle& vehicle, int seed, const FixEdit& edit = {},
        const std::optional<ReplaySettings>& settings = std::nullopt)
      : simulation({{}, {vehicle}}) {
    MemoryRecording recording(*simulation.Record(0, seed));
    EditFixes(recording, edit);
    run = server.Replay({&recording}, settings).vehicles[0];
  }

  double misled() const { return MisledSeconds(run.live, TruthOf(simulation, 0)); }
  Accuracy live(double from = 0, double until = INFINITY) const {
    return AccuracyOf(During(run.live, from, until), simulation);
  }
  Accuracy final() const { return AccuracyOf(run.final, simulation); }
  std::optional<double> found(v1::FindingKind kind) const { return Found(run.live, kind); }

  sim::Simulation simulation;
  VehicleRun run;
};

}  // namespace driftless::harness

// Streams recordings into one map of a server, each as one vehicle: the engine of `driftless
// replay`.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cpp/client.h"
#include "client/formats/recording.h"

namespace driftless {

struct ReplaySettings {
  std::string map = "default";
  // Seconds of the data's clock from one settling of the map to the next. Positive.
  double settle_every = 0.5;
  // Zero runs in lockstep: as fast as possible, causal and reproducible. Otherwise the vehicles are
  // live, at this multiple of real time.
  double speed = 0;
  // Whether the final trajectories have covariances.
  bool with_covariance = false;
};

// A vehicle is its recording's index. Its rows are its scans, or its poses if it has no scans.
class ReplayObserver {
 public:
  virtual ~ReplayObserver() = default;

  // In the order of the recording.
  virtual void OnEstimate(int /*vehicle*/, const v1::Estimate& /*estimate*/, bool /*is_row*/) {}
  virtual void OnRefusal(int /*vehicle*/, const v1::Refusal& /*refusal*/) {}
  // From 0 to 1.
  virtual void OnProgress(double /*share*/) {}
  // Each row again, after the last optimisation.
  virtual void OnFinalPose(int /*vehicle*/, const v1::TrajectoryPose& /*pose*/) {}
};

struct ReplaySummary {
  v1::Map map;
  // In order of vehicle, without those that have expired.
  std::vector<v1::Session> sessions;
  // Those that ended so early that the server's bound on history has deleted them.
  int expired_sessions = 0;
};

// Interleaves the recordings by time, never reordering one, and optimises the map at the end. A
// recording that turns out broken ends there: the rest is replayed and observed in full, and then
// its error is returned.
absl::StatusOr<ReplaySummary> Replay(const client::Client& client,
                                     std::span<Recording* const> recordings,
                                     const ReplaySettings& settings, ReplayObserver& observer);

// InvalidArgument if two recordings would be the same vehicle.
absl::Status CheckVehiclesDiffer(std::span<Recording* const> recordings);

}  // namespace driftless

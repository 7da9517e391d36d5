// What the tests of revisions and history have in common.
#pragma once

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "tests/end_to_end/dependability/durable_server.h"
#include "tests/end_to_end/landmarks/scenes.h"
#include "tests/end_to_end/scan/scenes.h"
#include "tests/end_to_end/service/messages.h"

namespace driftless::harness {

inline sim::Route Yard(int laps) { return sim::Route::Laps(sim::Rectangle(45, 25), laps, 5, 6); }
inline sim::World YardPoles(int seed) { return sim::PolesAlong(Yard(1), 60, 8, 2, seed); }

inline sim::Vehicle Tug(const std::string& name, int laps) {
  return {.name = name,
          .route = Yard(laps),
          .period = 0.2,
          .odometer = sim::Odometer{},
          .landmarks = sim::LandmarkDetector{.sight = {.max_range = 10}},
          .start_pose = sim::StatedPose{.sigma = 0.01, .sigma_yaw = 0.001}};
}

inline std::vector<Eigen::Vector2d> LandmarksOf(const client::Client& client,
                                                const std::string& map) {
  std::vector<Eigen::Vector2d> positions;
  Must(client.ReadLandmarks(map, [&](const v1::MapLandmark& landmark) {
    positions.emplace_back(landmark.position().mean().x(), landmark.position().mean().y());
  }));
  return positions;
}

// How far the worst of `points` is from its nearest among `others`.
inline double Hausdorff(const std::vector<Eigen::Vector2d>& points,
                        const std::vector<Eigen::Vector2d>& others) {
  double worst = points.empty() ? INFINITY : 0;
  for (const Eigen::Vector2d& point : points) {
    double nearest = INFINITY;
    for (const Eigen::Vector2d& other : others) nearest = std::min(nearest, (point - other).norm());
    worst = std::max(worst, nearest);
  }
  return worst;
}

// The furthest that a pose of `a`, once moved, is from its fellow. Infinite unless they have the
// same poses.
inline double PathDistance(const std::vector<v1::TrajectoryPose>& a,
                           const std::vector<v1::TrajectoryPose>& b, const Pose2& move = {}) {
  if (a.empty() || a.size() != b.size()) return INFINITY;
  double worst = 0;
  for (size_t i = 0; i < a.size(); ++i) {
    if (a[i].sequence() != b[i].sequence() || a[i].in_map_frame() != b[i].in_map_frame())
      return INFINITY;
    worst = std::max(
        worst,
        Difference(move * PoseOf(a[i].map_from_body()), PoseOf(b[i].map_from_body())).norm());
  }
  return worst;
}

// One vehicle's lockstep session, which a test drives a stretch at a time.
class Drive {
 public:
  Drive(const client::Client& client, const std::string& map, const sim::Simulation& simulation,
        uint64_t seed, size_t vehicle = 0)
      : client_(client),
        map_(map),
        recording_(*simulation.Record(vehicle, seed)),
        session_(Open()) {}

  // Up to this share of the recording. Returns those replies.
  std::vector<v1::Estimate> Until(double share) {
    std::vector<v1::Estimate> replies;
    const std::vector<v1::Measurement>& all = recording_.measurements();
    for (; next_ < share * all.size(); ++next_) {
      replies.push_back(Must(session_.Localize(all[next_])));
      if (next_ % 3 == 0) Must(client_.SettleMap(map_));
    }
    return replies;
  }

  // The rest, with the settling asked for in the stream. A resumption repeats that too, so replies
  // do not depend on how much had been durable.
  std::vector<v1::Estimate> FinishResumably() {
    std::vector<v1::Estimate> replies;
    for (const auto& all = recording_.measurements(); next_ < all.size(); ++next_) {
      v1::MeasurementBatch batch;
      *batch.add_measurements() = all[next_];
      if (next_ % 3 == 1) batch.add_settle_before(0);
      Must(session_.Send(&batch));
      replies.push_back(Must(session_.Receive()).estimate());
    }
    return replies;
  }

  client::Session& session() { return session_; }
  size_t sent() const { return next_; }

 private:
  client::Session Open() {
    recording_.mutable_header().set_map(map_);
    recording_.mutable_header().set_lockstep(true);
    return Must(client_.Open(recording_.header()));
  }

  client::Client client_;
  std::string map_;
  MemoryRecording recording_;
  client::Session session_;
  size_t next_ = 0;
};

}  // namespace driftless::harness

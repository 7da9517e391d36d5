#include "core/session/evidence_queue.h"

#include <algorithm>

namespace driftless {
namespace {

// A vehicle at rest measures the same thing with the same error over and over. After this many
// times the rest is dropped, so that neither the map nor the confidence grows with the wait.
constexpr int kMaxRepeatsAtRest = 30;
constexpr double kRestRadius = 0.05;
constexpr double kRestTurn = 0.02;

}  // namespace

void EvidenceQueue::Push(const Measurement& measurement) {
  if (!measurement.fix && measurement.detections.empty() &&
      measurement.landmark_estimates.empty() && measurement.sightings.empty() &&
      measurement.ranges.empty()) {
    return;
  }
  waiting_.push_back(measurement);
  waiting_.back().scan.reset();
}

bool EvidenceQueue::AnyDueBy(absl::Time time) const {
  return std::ranges::any_of(waiting_, [&](const Measurement& m) { return m.time <= time; });
}

void EvidenceQueue::Deliver(const StepLog& log, const SystematicVector& errors,
                            const std::optional<Pose2>& odom_from_body, Step& step) {
  tracker_.Move({step.motion.Corrected(errors), step.motion.covariance});
  rest_from_body_ = rest_from_body_ * step.motion.start_from_end;
  if (rest_from_body_.position().norm() > kRestRadius ||
      std::abs(rest_from_body_.yaw) > kRestTurn ||
      step.motion.covariance.trace() > kRestRadius * kRestRadius) {
    rest_from_body_ = {};
    fixes_at_rest_ = detections_at_rest_ = 0;
  }
  std::erase_if(waiting_, [&](const Measurement& evidence) {
    // Whatever still waits far ahead was stamped by a clock that has since been set back.
    if (evidence.time > step.time) return evidence.time - step.time > absl::Minutes(1);
    Deliver(evidence, EndFromStart(log.Since(evidence.time), errors), odom_from_body, step);
    return true;
  });
}

void EvidenceQueue::Deliver(const Measurement& evidence, const UncertainPose& now_from_then,
                            const std::optional<Pose2>& odom_from_body, Step& step) {
  if (evidence.fix && fixes_at_rest_ < kMaxRepeatsAtRest) {
    ++fixes_at_rest_;
    step.fixes.push_back(Carry(now_from_then, *evidence.fix));
  }
  if (!evidence.detections.empty() && detections_at_rest_ < kMaxRepeatsAtRest) {
    ++detections_at_rest_;
    std::vector<Landmark> detections = evidence.detections;
    for (Landmark& detection : detections) detection = Carry(now_from_then, detection);
    std::vector<TrackObservation> seen = tracker_.Update(evidence.time, detections);
    step.tracks.insert(step.tracks.end(), std::move_iterator(seen.begin()),
                       std::move_iterator(seen.end()));
    step.motion.covariance.topLeftCorner<2, 2>() += tracker_.slip();
  }
  for (const Landmark& estimate : evidence.landmark_estimates) {
    step.tracks.push_back(
        {tracker_.NewTrack(), Carry({odom_from_body->inverse()}, estimate), {1, 1}, true});
  }
  for (const Sighting& sighting : evidence.sightings) {
    step.sightings.push_back(Carry(now_from_then, sighting));
    step.sightings.back().time = evidence.time;
  }
  for (const BeaconRange& range : evidence.ranges) {
    step.ranges.push_back(Carry(now_from_then, range));
    step.ranges.back().time = evidence.time;
  }
}

}  // namespace driftless

#include "core/session/evidence_queue.h"

#include <algorithm>

namespace driftless {
namespace {

// A vehicle that stays within these metres and radians is at rest.
constexpr double kRestRadius = 0.05;
constexpr double kRestTurn = 0.02;
// Motion with this sigma is enough to get an anchor, by which the map can let the vehicle move.
constexpr double kDoubtedRestSigma = 0.01;
// A fix's velocity is the mean from this long before it.
constexpr absl::Duration kVelocityBaseline = absl::Milliseconds(200);

Eigen::Vector2d VelocityAt(absl::Time time, const StepLog& log) {
  const Pose2 then_from_before =
      log.Since(time).start_from_end * log.Since(time - kVelocityBaseline).start_from_end.inverse();
  return -then_from_before.position() / absl::ToDoubleSeconds(kVelocityBaseline);
}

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
    fix_screen_.NoteMove(std::exchange(rest_from_body_, {}).position().norm());
    landmark_screen_.NoteMove();
  }
  std::erase_if(waiting_, [&](const Measurement& evidence) {
    // Whatever still waits far ahead was stamped by a clock that has since been set back.
    if (evidence.time > step.time) return evidence.time - step.time > absl::Minutes(1);
    Deliver(evidence, log, errors, odom_from_body, step);
    return true;
  });
}

void EvidenceQueue::Deliver(const Measurement& evidence, const StepLog& log,
                            const SystematicVector& errors,
                            const std::optional<Pose2>& odom_from_body, Step& step) {
  const UncertainPose now_from_then = EndFromStart(log.Since(evidence.time), errors);
  if (std::optional<Fix> fix = evidence.fix) {
    fix->time = evidence.time;
    fix->velocity = VelocityAt(evidence.time, log);
    fix = fix_screen_.Admit(*fix);
    if (fix) step.fixes.push_back(Carry(now_from_then, *fix));
    if (fix && fix_screen_.moving_at_rest() && !stationary_)
      step.motion.covariance.diagonal().head<2>().array() += kDoubtedRestSigma * kDoubtedRestSigma;
  }
  if (!evidence.detections.empty()) {
    std::vector<Landmark> detections = evidence.detections;
    for (Landmark& detection : detections) detection = Carry(now_from_then, detection);
    std::vector<TrackObservation> seen = tracker_.Update(evidence.time, detections);
    landmark_screen_.Sift(seen);
    if (!seen.empty() || !landmark_screen_.has_waited())
      step.motion.covariance.topLeftCorner<2, 2>() += tracker_.slip();
    step.tracks.insert(step.tracks.end(), std::move_iterator(seen.begin()),
                       std::move_iterator(seen.end()));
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

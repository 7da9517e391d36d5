#include "core/session/step_log.h"

#include <algorithm>

#include "core/session/stamp_guard.h"

namespace driftless {
namespace {

// The last `share` of a motion along an arc.
Motion Tail(const Motion& motion, double share) {
  const Pose2& whole = motion.start_from_end;
  const double skipped_turn = (1 - share) * whole.yaw;
  const Eigen::Vector2d chord = share * (Rotation(-skipped_turn / 2) * whole.position());
  return {{chord.x(), chord.y(), share * whole.yaw},
          share * motion.covariance,
          share * motion.sensitivity,
          share * motion.distance,
          share * motion.turn};
}

}  // namespace

Step& StepLog::Append(absl::Time time, const Motion& motion) {
  const absl::Duration duration = steps_.empty() ? absl::ZeroDuration() : time - steps_.back().time;
  if (steps_.size() == kMaxSteps) {
    steps_.pop_front();
    ++begin_;
  }
  return steps_.emplace_back(Step{time, std::max(duration, absl::ZeroDuration()), motion});
}

Motion StepLog::Since(absl::Time time) const {
  auto step = steps_.end();
  while (step != steps_.begin() && std::prev(step)->time > time) --step;
  if (step == steps_.end()) return {};
  const absl::Duration rest = step->time - time;
  Motion motion = rest < step->duration
                      ? Tail(step->motion, absl::FDivDuration(rest, step->duration))
                      : step->motion;
  while (++step != steps_.end()) motion.Append(step->motion);
  return motion;
}

void StepLog::Release(int64_t number) {
  while (begin_ < number && IsTooOld(steps_.front())) {
    steps_.pop_front();
    ++begin_;
  }
}

StepLog StepLog::Abridged(int64_t number) const {
  StepLog copy;
  // From the newest back, because the log is long while the map is behind.
  copy.begin_ = std::max(number, begin_);
  while (copy.begin_ > begin_ && !IsTooOld((*this)[copy.begin_ - 1])) --copy.begin_;
  for (int64_t i = copy.begin_; i < end(); ++i) {
    const Step& step = (*this)[i];
    copy.steps_.push_back(i < number ? Step{step.time, step.duration, step.motion} : step);
  }
  return copy;
}

bool StepLog::IsTooOld(const Step& step) const {
  return absl::AbsDuration(steps_.back().time - step.time) > StampGuard::kMaxLag;
}

Fix Carry(const UncertainPose& new_from_old, Fix fix) {
  fix.carrier_from_antenna = new_from_old * fix.carrier_from_antenna;
  return fix;
}

Sighting Carry(const UncertainPose& new_from_old, Sighting sighting) {
  sighting.carrier_from_vehicle = new_from_old * sighting.carrier_from_vehicle;
  return sighting;
}

BeaconRange Carry(const UncertainPose& new_from_old, BeaconRange range) {
  range.antenna = new_from_old * range.antenna;
  return range;
}

Landmark Carry(const UncertainPose& new_from_old, Landmark landmark) {
  landmark.position = new_from_old * landmark.position;
  return landmark;
}

}  // namespace driftless

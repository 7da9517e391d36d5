#include "core/session/pose_smoother.h"

#include <algorithm>

#include "core/scan/sweep.h"

namespace driftless {
namespace {

// The velocity is a mean over at least this long, so that a centimetre of noise is no leap.
constexpr absl::Duration kVelocitySpan = absl::Milliseconds(90);
constexpr size_t kMaxVelocitySamples = 64;

}  // namespace

void PoseSmoother::Move(absl::Time time, const Pose2& path_from_body) {
  predicted_.reset();
  seconds_ = 0;
  if (!samples_.empty()) {
    const Sample last = samples_.back();
    if (followed_) predicted_ = *followed_ * (last.path_from_body.inverse() * path_from_body);
    seconds_ = std::max(0.0, absl::ToDoubleSeconds(time - last.time));
    // A stamp that is a little late belongs to the same instant. A clock that was set back starts
    // anew.
    if (last.time - time > absl::Seconds(1)) {
      samples_.clear();
    } else if (time <= last.time) {
      time = last.time;
      samples_.pop_back();
    }
  }
  samples_.push_back({time, path_from_body});
  while (samples_.size() > 2 &&
         (time - samples_[1].time >= kVelocitySpan || samples_.size() > kMaxVelocitySamples))
    samples_.pop_front();
}

Pose2 PoseSmoother::Follow(const Pose2& map_from_body) {
  if (!predicted_) predicted_ = map_from_body;
  Eigen::Vector3d step = Difference(map_from_body, *predicted_);
  const double reach = rate_.speed * seconds_;
  if (step.head<2>().norm() > reach) step.head<2>() *= reach / step.head<2>().norm();
  step.z() = std::clamp(step.z(), -rate_.turn_rate * seconds_, rate_.turn_rate * seconds_);
  return followed_.emplace(Pose2::FromVector(predicted_->vector() + step));
}

Eigen::Vector3d PoseSmoother::velocity() const {
  if (samples_.size() < 2) return Eigen::Vector3d::Zero();
  return VelocityOf(samples_.front().path_from_body.inverse() * samples_.back().path_from_body,
                    absl::ToDoubleSeconds(samples_.back().time - samples_.front().time));
}

}  // namespace driftless

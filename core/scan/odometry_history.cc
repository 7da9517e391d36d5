#include "core/scan/odometry_history.h"

#include <algorithm>

#include "core/scan/sweep.h"

namespace driftless {
namespace {

// Poses closer in time than this give no velocity, and the newer replaces the older.
constexpr double kDistinctSeconds = 0.01;
// Enough for a late scan and the ones on either side of it.
constexpr double kHistorySeconds = 4 * OdometryHistory::kMaxOffset;

}  // namespace

void OdometryHistory::Advance(double seconds, const std::optional<Pose2>& step) {
  Stamped next{now() + seconds};
  if (step && !poses_.empty()) {
    next.odom_from_body = poses_.back().odom_from_body * *step;
    if (poses_.size() > 1 && now() - poses_.end()[-2].time < kDistinctSeconds) poses_.pop_back();
  } else {
    poses_.clear();
    since_ = next.time;
  }
  poses_.push_back(next);
  while (poses_.size() > 3 && poses_[1].time < now() - kHistorySeconds) poses_.pop_front();
}

Pose2 OdometryHistory::At(double time) const {
  if (poses_.size() < 2) return {};
  auto after = std::lower_bound(poses_.begin() + 1, poses_.end() - 1, time,
                                [](const Stamped& pose, double at) { return pose.time < at; });
  auto before = after - 1;
  if (after->time - before->time < kDistinctSeconds && before != poses_.begin()) --before;
  const double seconds = after->time - before->time;
  if (seconds < kDistinctSeconds) return after->odom_from_body;
  const Pose2 step = before->odom_from_body.inverse() * after->odom_from_body;
  return after->odom_from_body * Travel(VelocityOf(step, seconds), time - after->time);
}

}  // namespace driftless

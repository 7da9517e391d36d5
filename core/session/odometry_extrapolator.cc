#include "core/session/odometry_extrapolator.h"

#include <algorithm>
#include <utility>

#include "core/scan/sweep.h"

namespace driftless {
namespace {

// Odometry is silent after this many of its usual intervals, and never within so many seconds.
constexpr double kSilentIntervals = 3;
constexpr double kSilentSeconds = 0.5;
// The usual interval is a running mean over about this many. One alone would give no velocity,
// because poses often come in bursts.
constexpr double kIntervalMemory = 10;
// Some drivers send a pose several times over, so steps are averaged over about this long.
constexpr double kStepMemorySeconds = 0.25;

}  // namespace

void OdometryExtrapolator::Note(absl::Time time, const Pose2& step) {
  const double seconds = std::max(0.0, absl::ToDoubleSeconds(time - time_.value_or(time)));
  const double bounded = std::min(seconds, kSilentIntervals * usual_seconds_ + kSilentSeconds);
  usual_seconds_ += (bounded - usual_seconds_) / (usual_seconds_ > 0 ? kIntervalMemory : 1);
  time_ = time;
  const double share = usual_seconds_ > 0 ? std::min(1.0, usual_seconds_ / kStepMemorySeconds) : 1;
  usual_step_ += share * (VelocityOf(step, 1) - usual_step_);
}

std::optional<Pose2> OdometryExtrapolator::Beyond(absl::Time time) const {
  if (!time_) return std::nullopt;
  const double age = absl::ToDoubleSeconds(time - *time_);
  if (std::abs(age) > std::max(kSilentSeconds, kSilentIntervals * usual_seconds_))
    return std::nullopt;
  if (age == 0 || usual_seconds_ == 0) return Pose2{};
  return Travel(usual_step_, std::clamp(age / usual_seconds_, -1.0, 1.0));
}

std::optional<Motion> OdometryExtrapolator::Until(absl::Time time,
                                                  const std::optional<Motion>& reported) {
  const std::optional<Pose2> beyond = Beyond(time);
  const std::optional<Pose2> last_beyond = std::exchange(last_beyond_, beyond);
  if (!beyond || !last_beyond || (!reported && usual_seconds_ == 0)) return std::nullopt;
  Motion motion = reported.value_or(Motion{});
  motion.start_from_end = last_beyond->inverse() * motion.start_from_end * *beyond;
  return motion;
}

}  // namespace driftless

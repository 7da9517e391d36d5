#include "core/scan/odometry_aligner.h"

#include <algorithm>
#include <utility>

#include "core/scan/sweep.h"

namespace driftless {
namespace {

// No vehicle moves further between two scans that could still be related.
constexpr double kMaxStepMetres = 1e4;
// Over fewer seconds, a velocity is mostly the noise of the stamps.
constexpr double kShortestVelocityWindow = 0.02;

}  // namespace

std::optional<Motion> OdometryAligner::Advance(double seconds, double clock_offset,
                                               const std::optional<Motion>& reported) {
  const double last_taken = history_.now() + clock_offset_;
  const bool on_time = std::exchange(clock_offset_, clock_offset) == 0 && clock_offset == 0;
  if (!reported || !(reported->start_from_end.position().norm() < kMaxStepMetres)) {
    history_.Advance(seconds, std::nullopt);
    return std::nullopt;
  }
  Motion motion = *reported;
  motion.start_from_end = wheels_.Correct(motion.start_from_end);
  history_.Advance(seconds, motion.start_from_end);
  if (on_time) return motion;
  motion.start_from_end =
      history_.At(last_taken).inverse() * history_.At(history_.now() + clock_offset);
  return motion;
}

Pose2 OdometryAligner::Lag() const {
  if (clock_offset_ == 0) return {};
  return history_.At(history_.now() + clock_offset_).inverse() * history_.At(history_.now());
}

Eigen::Vector3d OdometryAligner::Velocity(double delay, double seconds) const {
  const double window = std::max(seconds, kShortestVelocityWindow);
  const double end = history_.now() + std::min(0.0, clock_offset_ + delay + window / 2);
  return VelocityOf(history_.At(end - window).inverse() * history_.At(end), window);
}

}  // namespace driftless

#include "core/session/motion_source.h"

#include <algorithm>

namespace driftless {
namespace {

// A source is silent after this long, or after three of its usual intervals if that is longer.
constexpr absl::Duration kSilence = absl::Seconds(3);

}  // namespace

std::optional<ScanStep> MotionSource::Advance(const Measurement& measurement, bool impatient) {
  const absl::Time time = measurement.time;
  const absl::Duration gap = time - last_motion_time_.value_or(time);
  if (!measurement.odometry && !measurement.scan) {
    if (stationary_) return ScanStep{};
    if (!last_motion_time_) last_motion_time_ = time;
    if (!coasting_ && !impatient && gap <= std::max(kSilence, 3 * usual_interval_)) {
      return std::nullopt;
    }
    if (!std::exchange(coasting_, true) && !odom_from_body()) odometer_.Coast(*last_motion_time_);
    scans_lead_ = false;
    ahead_.Append(odometer_.Coast(time));
    return CommitAhead();
  }
  coasting_ = false;
  last_motion_time_ = time;
  usual_interval_ += (std::clamp(gap, absl::ZeroDuration(), 10 * kSilence) - usual_interval_) / 4;

  if (measurement.odometry) {
    const bool first = !odom_from_body();
    const Motion motion = odometer_.Step(time, *measurement.odometry);
    ahead_.Append(motion);
    extrapolator_.Note(time, motion.start_from_end);
    if (odometry_since_scan_) {
      odometry_since_scan_->Append(motion);
    } else if (scan_tracker_ && !first) {
      odometry_since_scan_ = motion;
    }
  }
  if (measurement.scan) return TrackScan(time, *measurement.scan);
  scans_lead_ = scans_lead_ && absl::AbsDuration(time - last_scan_time_) <= kSilence;
  if (scans_lead_) return std::nullopt;
  return CommitAhead();
}

ScanStep MotionSource::TrackScan(absl::Time time, const Scan& scan) {
  const bool first = !scan_tracker_;
  if (first) scan_tracker_ = std::make_unique<ScanTracker>(stationary_, footprint_);
  ScanStep step = scan_tracker_->Track(
      time, scan, extrapolator_.Until(time, std::exchange(odometry_since_scan_, {})));
  if (first) {
    step.motion = ahead_;
  } else if (!scans_lead_) {
    Motion rest{committed_since_scan_.inverse()};
    rest.Append(step.motion);
    rest.distance = rest.start_from_end.position().norm();
    step.motion = rest;
  }
  ahead_ = step.ahead;
  lag_ = step.lag;
  scan_health_ = step.health;
  committed_since_scan_ = {};
  scans_lead_ = true;
  last_scan_time_ = time;
  return step;
}

Motion MotionSource::ahead_to_present() const {
  Motion motion = ahead_;
  if (scans_lead_) motion.Append({lag_});
  return motion;
}

ScanStep MotionSource::CommitAhead() {
  committed_since_scan_ = committed_since_scan_ * ahead_.start_from_end;
  return {std::exchange(ahead_, {})};
}

}  // namespace driftless

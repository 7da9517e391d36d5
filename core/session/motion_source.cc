#include "core/session/motion_source.h"

#include <algorithm>

namespace driftless {
namespace {

// A source is silent after this long, or after three of its usual intervals if that is longer.
constexpr absl::Duration kSilence = absl::Seconds(3);
// With a gyro, a vehicle without wheels is taken to keep its speed for this long after a scan.
constexpr absl::Duration kLongestBridge = absl::Seconds(10);
// However busy the server is, it matches a scan this often.
constexpr absl::Duration kLongestSkip = absl::Seconds(1);
// A lean of fewer radians is not worth a mention.
constexpr double kNotableLean = 0.015;

}  // namespace

std::optional<ScanStep> MotionSource::Advance(const Measurement& measurement, bool impatient) {
  time_ = measurement.time;
  if (stationary_) return Move(measurement, impatient);
  imu_.Add(measurement.imu);
  if (measurement.fix) vertical_.NoteFix();
  std::optional<ScanStep> step = Move(measurement, impatient);
  if (!step) return step;
  vertical_.Advance(time_, step->motion.start_from_end, imu_);
  if (imu_.RateAt(time_)) imu_.set_velocity(vertical_.velocity(time_, imu_));
  return step;
}

std::optional<ScanStep> MotionSource::Move(const Measurement& measurement, bool impatient) {
  const absl::Time time = measurement.time;
  const bool is_bridged = Bridge(time);
  const absl::Duration gap = time - last_motion_time_.value_or(time);
  if (!measurement.odometry && !measurement.scan) {
    if (stationary_) return ScanStep{};
    if (!last_motion_time_) last_motion_time_ = time;
    if (!coasting_ && !impatient &&
        gap <= std::max(is_bridged ? kLongestBridge : kSilence, 3 * usual_interval_)) {
      return std::nullopt;
    }
    if (!std::exchange(coasting_, true) && !odometer_.odom_from_body())
      odometer_.Coast(*last_motion_time_);
    scans_lead_ = false;
    ahead_.Append(odometer_.Coast(time));
    return CommitAhead();
  }
  coasting_ = false;
  last_motion_time_ = time;
  usual_interval_ += (std::clamp(gap, absl::ZeroDuration(), 10 * kSilence) - usual_interval_) / 4;

  if (measurement.odometry) AddOdometry(time, *measurement.odometry);
  if (measurement.scan) return TrackScan(time, *measurement.scan);
  scans_lead_ = scans_lead_ && absl::AbsDuration(time - last_scan_time_) <= kSilence;
  if (scans_lead_) return std::nullopt;
  return CommitAhead();
}

bool MotionSource::CanSkipScanAt(absl::Time time) const {
  return scans_lead_ && odometer_.odom_from_body() && !odometer_.gives_speed() &&
         !scan_health_.disputed && absl::AbsDuration(time - last_scan_time_) < kLongestSkip;
}

void MotionSource::AddOdometry(absl::Time time, const Odometry& odometry) {
  const bool first = !odometer_.odom_from_body();
  const Motion wheels = odometer_.Step(time, odometry);
  const Motion motion = odometry.has_yaw ? imu_.Steer(time, wheels, odometer_.steers()) : wheels;
  vertical_.NoteOdometry(odometry.vertical, odometry.reset);
  ahead_.Append(motion);
  extrapolator_.Note(time, motion.start_from_end);
  if (odometry_since_scan_) {
    odometry_since_scan_->Append(motion);
  } else if (scan_tracker_ && !first) {
    odometry_since_scan_ = motion;
  }
}

bool MotionSource::Bridge(absl::Time time) {
  const std::optional<GyroSpan> turn = imu_.Turn(time);
  if (!turn || !scans_lead_) return false;
  const Motion since_scan = scan_tracker_->Steer(turn->seconds, turn->heading, imu_.bias_sigma());
  if (odometer_.odom_from_body()) return false;
  ahead_ = since_scan;
  return true;
}

ScanStep MotionSource::TrackScan(absl::Time time, const Scan& scan) {
  const bool first = !scan_tracker_;
  if (first) scan_tracker_ = std::make_unique<ScanTracker>(stationary_, footprint_);
  const std::optional<Motion> odometry =
      extrapolator_.Until(time, std::exchange(odometry_since_scan_, {}));
  const std::optional<Pose2> expected =
      odometry ? std::optional(ahead_.start_from_end) : std::nullopt;
  levelled_ = stationary_ ? scan : vertical_.Level(time, scan, expected, imu_);
  ScanStep step = scan_tracker_->Track(time, levelled_, odometry);
  const bool has_turn = step.health.fit && !step.health.disputed && !step.health.mirrored;
  imu_.Compare(time,
               has_turn || first ? std::optional(step.motion.start_from_end.yaw) : std::nullopt);
  if (vertical_.lean() > kNotableLean) step.health.mount_lean = vertical_.lean();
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

std::shared_ptr<const Cloud> MotionSource::CloudOfScan(float spacing) const {
  Cloud cloud = vertical_.CloudOf(levelled_, spacing);
  return cloud.empty() ? nullptr : std::make_shared<Cloud>(std::move(cloud));
}

Motion MotionSource::ahead_to_present() const {
  Motion motion = ahead_;
  if (scans_lead_) motion.Append({lag_});
  motion.covariance.diagonal().head<2>().array() += vertical_.position_variance();
  return motion;
}

ScanStep MotionSource::CommitAhead() {
  committed_since_scan_ = committed_since_scan_ * ahead_.start_from_end;
  return {std::exchange(ahead_, {})};
}

}  // namespace driftless

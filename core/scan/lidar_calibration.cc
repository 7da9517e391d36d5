#include "core/scan/lidar_calibration.h"

#include <Eigen/LU>
#include <algorithm>
#include <array>
#include <utility>

#include "core/drift/motion.h"
#include "core/geometry/gates.h"
#include "core/scan/sweep_fit.h"

namespace driftless {
namespace {

// Two scans are of one place while they are within this many cells and radians.
constexpr double kSpanCells = 10;
constexpr double kSpanTurn = 1.2;
// Their velocities differ usefully if that moves a typical point by this many cells in the time
// from one scan to the next, and by more than the velocities are in doubt.
constexpr double kUsefulSkewCells = 0.25;
// The change must also be this many times the usual doubt, a running mean over so many scans.
// Noise that passes for a change would draw the duration towards zero.
constexpr double kUsefulDoubts = 8;
constexpr double kDoubtMemory = 20;
// Scans closer or further apart in time than these seconds give no velocity.
constexpr double kShortestInterval = 0.01;
constexpr double kLongestInterval = 1;
// A fit of the duration costs as much as tracking a few scans. Once enough are in hand, there is
// one in so many scans at most.
constexpr int kScansPerFit = 100;
// The direction of travel is compared on spans of at least this many cells, which turn by less than
// so many radians.
constexpr double kShortestYawSpanCells = 2;
constexpr double kStraightTurn = 0.2;
// By its odometry, a vehicle that is not steering sideways crabs by less than this many radians.
constexpr double kRollingCrab = 0.1;
// Beyond this angle a lidar that is mounted backwards looks like odometry with the wrong sign.
constexpr double kLargestMountYaw = 0.75 * kPi;

// Smaller errors are not corrected. They are within what the matcher and the drift model allow for.
constexpr double kLeastDurationError = 0.02;
constexpr double kLeastClockOffset = 0.03;
constexpr double kLeastMountYaw = 0.03;

// How fast a velocity moves a point that is `lever` metres from the body.
double PointSpeed(const Eigen::Vector3d& velocity, double lever) {
  return velocity.head<2>().norm() + lever * std::abs(velocity.z());
}

// An ordinary odometer's, which serves to weigh spans against each other.
Eigen::Matrix3d SpanCovariance(const Pose2& by_wheels) {
  return Motion::FromStep(by_wheels, WheelDrift()).covariance;
}

}  // namespace

void LidarCalibration::Interrupt() {
  recent_.clear();
  reference_.reset();
}

void LidarCalibration::Add(const Sweep& sweep, double stated_seconds, const Tracked& tracked,
                           const OdometryHistory& odometry, float cell) {
  scans_since_fit_ = std::min(scans_since_fit_ + 1, kScansPerFit);
  const double interval = recent_.empty() ? 0 : odometry.now() - recent_.back().time;
  if (interval < kShortestInterval || interval > kLongestInterval) recent_.clear();
  if (recent_.size() == 3) recent_.pop_front();
  recent_.push_back({odometry.now(), tracked, sweep});
  span_by_scans_ = span_by_scans_ && tracked.by_scan;
  if (recent_.size() < 3 || !FindVelocity(odometry)) return;
  const Sample& sample = recent_[1];
  if (reference_ && !Compare(sample, reference_->time >= odometry.since(), cell)) return;
  reference_ = sample;
  span_by_scans_ = sample.tracked.by_scan && tracked.by_scan;
  Adopt(stated_seconds);
}

// The odometry's velocity is the better, because the scans' suffers from the very errors that are
// to be measured.
bool LidarCalibration::FindVelocity(const OdometryHistory& odometry) {
  Sample& sample = recent_[1];
  sample.delay = clock_offset_.value_or(0) + sample.sweep.seconds / 2;
  sample.odom_from_middle = odometry.At(sample.time + sample.delay);
  const auto all = [&](bool Tracked::*flag) {
    return std::ranges::all_of(recent_, [&](const Sample& one) { return one.tracked.*flag; });
  };
  const bool with_odometry = recent_[0].time >= odometry.since();
  const bool by_wheels = with_odometry && all(&Tracked::wheels_hold);
  if (!by_wheels && !all(&Tracked::by_scan)) return false;
  // Before the sample, and after.
  const auto velocities = [&](bool wheels) {
    std::array<Pose2, 3> poses;
    for (size_t i = 0; i < poses.size(); ++i) {
      poses[i] = wheels ? odometry.At(recent_[i].time + sample.delay)
                        : recent_[i].tracked.path_from_middle;
    }
    return std::pair(VelocityOf(poses[0].inverse() * poses[1], sample.time - recent_[0].time),
                     VelocityOf(poses[1].inverse() * poses[2], recent_[2].time - sample.time));
  };
  const auto [before, after] = velocities(by_wheels);
  sample.velocity = (before + after) / 2;
  sample.unsteadiness = after - before;
  if (with_odometry && all(&Tracked::by_scan)) {
    const auto [other_before, other_after] = velocities(!by_wheels);
    sample.mismatch = (by_wheels ? 1 : -1) * ((other_before + other_after) / 2 - sample.velocity);
  }
  return true;
}

bool LidarCalibration::Compare(const Sample& sample, bool with_odometry, float cell) {
  const Sample& reference = *reference_;
  const Pose2 by_scans =
      reference.tracked.path_from_middle.inverse() * sample.tracked.path_from_middle;
  const Pose2 by_wheels =
      (reference.odom_from_middle * Travel(reference.velocity, sample.delay - reference.delay))
          .inverse() *
      sample.odom_from_middle;
  const double lever = RangeQuantile(sample.sweep.points, 0.5);
  const double change = PointSpeed(sample.velocity - reference.velocity, lever);
  const double reference_doubt = PointSpeed(reference.unsteadiness, lever) / 2;
  const double sample_doubt = PointSpeed(sample.unsteadiness, lever) / 2;
  const double period = (recent_[2].time - recent_[0].time) / 2;

  const bool comparable = with_odometry && span_by_scans_;
  const double doubt = reference_doubt + sample_doubt;
  const double noise = usual_doubt_;
  usual_doubt_ += (std::min(sample_doubt, 2 * noise + 0.1 * cell) - noise) / kDoubtMemory;
  // A change that only one of the two has seen is a fault, or else the other is yet to see it.
  const bool by_both = PointSpeed(sample.mismatch - reference.mismatch, lever) < change / 2;
  const bool useful = change * period > kUsefulSkewCells * cell && change > 2 * doubt &&
                      change > kUsefulDoubts * noise && by_both;
  if (useful) {
    const double velocity_error = period * doubt / change / 2;
    MeasureDuration(sample, by_scans, velocity_error, cell);
    if (comparable) MeasureDelay(sample, by_scans, by_wheels, velocity_error, cell);
  }
  const double cells = by_scans.position().norm() / cell;
  if (!useful && cells <= kSpanCells && std::abs(by_scans.yaw) <= kSpanTurn) return false;
  if (comparable && cells > kShortestYawSpanCells) MeasureYaw(by_scans, by_wheels);
  return true;
}

void LidarCalibration::MeasureDuration(const Sample& sample, const Pose2& by_scans,
                                       double velocity_error, float cell) {
  if (sample.sweep.phases.empty() || reference_->sweep.phases.empty()) return;
  if (duration_.count() == RobustMean::kKept && scans_since_fit_ < kScansPerFit) return;
  scans_since_fit_ = 0;
  const std::optional<SweepDuration> fit =
      FitSweepDuration({reference_->sweep, reference_->velocity}, {sample.sweep, sample.velocity},
                       by_scans, sample.sweep.seconds, cell);
  if (fit) duration_.Add(fit->seconds, std::hypot(fit->sigma, velocity_error));
}

void LidarCalibration::MeasureDelay(const Sample& sample, const Pose2& by_scans,
                                    const Pose2& by_wheels, double velocity_error, float cell) {
  // How the odometry's account of the span changes when both of its ends are read later.
  Eigen::Vector3d slope = ComposeJacobianRight(by_scans) * sample.velocity - reference_->velocity;
  slope.head<2>() -= reference_->velocity.z() * Perpendicular(by_scans.position());
  Eigen::Matrix3d covariance = SpanCovariance(by_wheels);
  covariance.diagonal() += Eigen::Vector3d(0.1 * cell, 0.1 * cell, 0.005).cwiseAbs2();
  const Eigen::Vector3d weighted = covariance.inverse() * slope;
  const double information = weighted.dot(slope);
  const Eigen::Vector3d difference = Difference(by_scans, by_wheels);
  const double later = weighted.dot(difference) / information;
  // What no delay explains is a fault.
  if (SquaredMahalanobis(Eigen::Vector3d(difference - later * slope), covariance) > kPositionGate)
    return;
  const double delay = sample.delay + later;
  if (std::abs(delay) < OdometryHistory::kMaxOffset)
    middle_.Add(delay, std::sqrt(1 / information + velocity_error * velocity_error));
}

void LidarCalibration::MeasureYaw(const Pose2& by_scans, const Pose2& by_wheels) {
  const double length = by_wheels.position().norm();
  const double length_error = std::abs(by_scans.position().norm() - length);
  if (std::abs(by_scans.yaw) > kStraightTurn || length_error > length / 4) return;
  // Half of a turn is in the direction of its chord.
  const auto crab = [](const Pose2& span) { return std::atan2(span.y, span.x) - span.yaw / 2; };
  const double wheel_crab = std::remainder(crab(by_wheels), kPi);
  const double yaw = WrapAngle(mount_yaw_.value_or(0) + crab(by_wheels) - crab(by_scans));
  if (std::abs(wheel_crab) > kRollingCrab || std::abs(yaw) > kLargestMountYaw) return;
  const double sigma = WheelDrift().across_per_sqrt_metre / std::sqrt(length);
  yaw_.Add(yaw - wheel_crab, sigma);
  yaw_by_wheels_.Add(yaw, sigma);
}

void LidarCalibration::Adopt(double stated_seconds) {
  if (sweep_seconds_ || duration_.Differs(stated_seconds, kLeastDurationError)) {
    sweep_seconds_ = duration_.mean();
  }
  const double half_sweep = sweep_seconds_.value_or(stated_seconds) / 2;
  if (clock_offset_ || middle_.Differs(half_sweep, kLeastClockOffset)) {
    clock_offset_ = middle_.mean() - half_sweep;
  }
  const double offset = middle_.mean() - half_sweep;
  const bool likely =
      middle_.count() > 0 && std::abs(offset) > std::max(kLeastClockOffset, 2 * middle_.sigma());
  suspected_offset_ = likely && !clock_offset_ ? offset : 0;
  // A crab that the odometry sees too is the vehicle's own.
  const bool turned =
      yaw_.Differs(0, mount_yaw_ ? 0 : kLeastMountYaw) && yaw_by_wheels_.mean() / yaw_.mean() > 0.5;
  if (turned ? yaw_.Differs(mount_yaw_.value_or(0), 0) : mount_yaw_.has_value()) {
    mount_yaw_ = turned ? std::optional(yaw_.mean()) : std::nullopt;
    Interrupt();
  }
}

}  // namespace driftless

#include "core/spatial/imu.h"

#include <utility>

namespace driftless {
namespace {

// A consumer gyro, from data sheets. In rad/√s: its white noise, and that together with what its
// bias wanders in a minute. Then that wander in rad/s/√s, and the error of its scale.
constexpr double kGyroNoise = 5e-4;
constexpr double kHeadingWalk = 1.2e-3;
constexpr double kBiasWalk = 2e-5;
constexpr double kGyroScaleSigma = 0.01;
// No gyro's bias is this many rad/s, and no vehicle keeps up that many.
constexpr double kLargestBias = 0.1;
constexpr double kFastestTurn = 10;
constexpr double kTooFastSamples = 50;
// Wheels stand if they move by less than this many metres and radians a second.
constexpr double kWheelsStand = 1e-3;
// The seconds over which the bias is measured, at rest and between scans.
constexpr double kRestSeconds = 0.5;
constexpr double kScanSeconds = 2;
// Of the turn between two scans, in radians.
constexpr double kScanTurnSigma = 0.005;
// A measurement of the bias is not used beyond so many sigmas: the vehicle may be on a turntable.
constexpr double kBiasGate = 6;
// An accelerometer reads gravity to within this share, and a body leans by less than the angle with
// this cosine.
constexpr double kGravityTolerance = 0.25;
constexpr double kLeastUpright = 0.3;

// `wheels`, with another turn. The error of the wheels' own turn goes, and the gyro's comes.
Motion WithTurn(Motion wheels, const GyroSpan& span, double bias_sigma) {
  Pose2& step = wheels.start_from_end;
  const Eigen::Vector2d shift = Rotation((span.heading - step.yaw) / 2) * step.position();
  step = {shift.x(), shift.y(), WrapAngle(span.heading)};
  wheels.turn = std::abs(span.heading);

  Eigen::Matrix3d& covariance = wheels.covariance;
  if (covariance(2, 2) > 0)
    covariance -= (covariance.col(2) * covariance.row(2) / covariance(2, 2)).eval();
  const Eigen::Vector3d bend(-shift.y() / 2, shift.x() / 2, 1);
  covariance += kHeadingWalk * kHeadingWalk * std::abs(span.seconds) * bend * bend.transpose();
  wheels.sensitivity.col(kYawPerMetre) = bias_sigma * span.seconds * bend;
  wheels.sensitivity.col(kTurnScale) = kGyroScaleSigma * span.heading * bend;
  return wheels;
}

}  // namespace

void Imu::Add(std::span<const ImuSample> samples) {
  for (const ImuSample& sample : samples) {
    const Eigen::Vector3d rate = sample.rate - bias_;
    const Eigen::Vector3d up =
        feels_gravity() ? attitude_.gravity().normalized() : Eigen::Vector3d::UnitZ();
    const double level = std::max(up.tail<2>().squaredNorm(), kLeastUpright * kLeastUpright);
    const double seconds =
        integral_.Add(sample.time, sample.rate, rate.tail<2>().dot(up.tail<2>()) / level);
    const Eigen::Vector3d mean_rate = (std::exchange(rate_, rate) + rate) / 2;
    too_fast_ += ((rate.norm() > kFastestTurn ? 1 : 0) - too_fast_) / kTooFastSamples;
    bias_variance_ += kBiasWalk * kBiasWalk * seconds;
    if (seconds == 0 || sample.force.isZero(0)) continue;
    // With a gyro at fault it still has to tell which way is up.
    const bool turns = !is_faulty();
    const Eigen::Vector3d drift =
        attitude_.Add(seconds, turns ? mean_rate : Eigen::Vector3d::Zero(), sample.force);
    if (turns && feels_gravity()) bias_ += drift;
  }
}

Motion Imu::Steer(absl::Time time, const Motion& wheels, bool wheels_steer) {
  const std::optional<GyroSpan> span = integral_.Read(time, by_wheels_);
  if (!span) return wheels;
  const double seconds = std::abs(span->seconds);
  if (wheels.start_from_end.vector().norm() <= kWheelsStand * seconds &&
      std::abs(span->heading) <= kLargestBias * seconds) {
    LearnAtRest(*span);
    if (wheels_steer) return wheels;
  } else {
    at_rest_ = {};
  }
  // Scans know the turn better, where there are any.
  if (wheels_steer && by_scans_.run < 0) monitor_.Add(*span, wheels.start_from_end.yaw);
  const bool trusted =
      !is_faulty() && (!wheels_steer || monitor_.verdict() == GyroMonitor::Verdict::kSound);
  return trusted ? WithTurn(wheels, *span, bias_sigma()) : wheels;
}

std::optional<GyroSpan> Imu::Turn(absl::Time time) {
  const std::optional<GyroSpan> span = integral_.Read(time, by_turn_);
  return monitor_.verdict() == GyroMonitor::Verdict::kSound && !is_faulty() ? span : std::nullopt;
}

void Imu::Compare(absl::Time time, std::optional<double> turn) {
  const std::optional<GyroSpan> span = integral_.Read(time, by_scans_);
  if (!turn) by_scans_ = {};
  if (!span || !turn) return;
  monitor_.Add(*span, *turn);
  between_scans_.Append(*span);
  scans_turn_ += *turn;
  if (between_scans_.seconds < kScanSeconds) return;
  const GyroSpan gathered = std::exchange(between_scans_, {});
  const double measured = std::exchange(scans_turn_, 0);
  const double sigma =
      std::hypot(kScanTurnSigma, 2 * kGyroScaleSigma * measured) / gathered.seconds;
  LearnBias({0, 0, (gathered.heading - measured) / gathered.seconds}, sigma * sigma);
}

void Imu::LearnAtRest(const GyroSpan& span) {
  at_rest_.Append(span);
  if (at_rest_.seconds < kRestSeconds) return;
  const GyroSpan gathered = std::exchange(at_rest_, {});
  has_rested_ = true;
  LearnBias(gathered.raw / gathered.seconds - bias_, kGyroNoise * kGyroNoise / gathered.seconds);
}

void Imu::LearnBias(const Eigen::Vector3d& surprise, double variance) {
  const double total = bias_variance_ + variance;
  if (surprise.z() * surprise.z() > kBiasGate * kBiasGate * total) return;
  // A body that stands on its wheels may still sway.
  const bool sways = surprise.head<2>().norm() > kLargestBias;
  bias_ += bias_variance_ / total * (sways ? Eigen::Vector3d(0, 0, surprise.z()) : surprise);
  bias_variance_ *= variance / total;
}

bool Imu::feels_gravity() const {
  return std::abs(attitude_.gravity().norm() / kGravity - 1) < kGravityTolerance;
}

bool Imu::is_faulty() const {
  const ImuHealth found = health();
  return found.in_degrees || found.reversed || found.wrong_axes;
}

std::optional<Tilt> Imu::TiltAt(absl::Time time) const {
  return RateAt(time) && feels_gravity()
             ? std::optional(attitude_.tilt(has_rested_ ? bias_sigma() : kTurnOnBias))
             : std::nullopt;
}

std::optional<Eigen::Vector3d> Imu::RateAt(absl::Time time) const {
  return integral_.Spans(time) && !is_faulty() ? std::optional(rate_) : std::nullopt;
}

ImuHealth Imu::health() const {
  using enum GyroMonitor::Verdict;
  const Eigen::Vector3d& gravity = attitude_.gravity();
  ImuHealth health{.in_degrees = monitor_.verdict() == kInDegrees || too_fast_ > 0.5,
                   .bias = bias_.z()};
  health.wrong_axes =
      !health.in_degrees && (monitor_.verdict() == kOtherAxis ||
                             (feels_gravity() && gravity.z() < kLeastUpright * gravity.norm()));
  health.reversed = monitor_.verdict() == kReversed && !health.wrong_axes;
  if (attitude_.started() && !feels_gravity()) health.wrong_gravity = gravity.norm();
  return health;
}

}  // namespace driftless

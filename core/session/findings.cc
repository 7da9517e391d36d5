#include "core/session/findings.h"

#include <cmath>

namespace driftless {
namespace {

constexpr absl::Duration kListedFor = absl::Seconds(10);
// Smaller errors of a mount, in metres, and of a stamp, in seconds, are not worth a mention.
constexpr double kNotableLeverArm = 0.05;
constexpr double kNotableLatency = 0.02;
// Nor is a bias of fewer rad/s.
constexpr double kNotableGyroBias = 0.002;

}  // namespace

void Findings::Add(absl::Time time, const ScanHealth& health) {
  using enum FindingKind;
  for (const auto& [kind, found] : {std::pair(kWheelSlip, health.wheel_slip),
                                    {kMovingScene, health.moving_scene},
                                    {kStaleDriver, health.stale_driver},
                                    {kMirroredScan, health.mirrored},
                                    {kRangesInMillimetres, health.millimetres},
                                    {kEqualStamps, health.equal_stamps}}) {
    if (found) latest_[kind] = {time};
  }
  for (const auto& [kind, value] : {std::pair(kSweepTime, health.sweep_seconds),
                                    {kClockOffset, health.clock_offset},
                                    {kMountYaw, health.mount_yaw},
                                    {kMountLean, health.mount_lean}}) {
    if (value) latest_[kind] = {time, *value};
  }
}

void Findings::Add(absl::Time time, const ImuHealth& health) {
  using enum FindingKind;
  if (health.in_degrees) latest_[kGyroInDegrees] = {time};
  if (health.reversed) latest_[kGyroReversed] = {time};
  if (health.wrong_axes) latest_[kImuAxes] = {time};
  if (health.wrong_gravity) latest_[kAccelerometerScale] = {time, *health.wrong_gravity};
  if (std::abs(health.bias) > kNotableGyroBias) latest_[kGyroBias] = {time, health.bias};
}

void Findings::Add(absl::Time time, const SensorModel& sensors, const FixAgreement& fixes,
                   bool frozen_receiver) {
  using enum FindingKind;
  const auto note = [&](FindingKind kind, bool found, double value = 0) {
    if (found) latest_[kind] = {time, value};
  };
  const ReceiverModel& receiver = sensors.receiver;
  note(kFixNoise, receiver.offset_scale > 1, receiver.offset_scale);
  note(kDriftNoise, sensors.drift_scale > 1, sensors.drift_scale);
  note(kWheelSlip, fixes.fault == SensorFault::kWheelspin || sensors.slip > 0);
  note(kStalledOdometry, fixes.fault == SensorFault::kStalledOdometry);
  note(kFrozenReceiver, frozen_receiver);
  note(kCourseAsHeading, fixes.course_as_heading);
  const Eigen::Vector3d& calibration = receiver.calibration;
  note(kLeverArmX, std::abs(calibration[0]) > kNotableLeverArm, calibration[0]);
  note(kLeverArmY, std::abs(calibration[1]) > kNotableLeverArm, calibration[1]);
  note(kFixLatency, std::abs(calibration[2]) > kNotableLatency, calibration[2]);
}

std::vector<Finding> Findings::At(absl::Time time) const {
  std::vector<Finding> findings;
  for (const auto& [kind, latest] : latest_) {
    if (absl::AbsDuration(time - latest.time) < kListedFor)
      findings.push_back({kind, latest.value});
  }
  return findings;
}

}  // namespace driftless

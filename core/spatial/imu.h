// All that a session takes from an IMU: the heading between poses and scans, and roll and pitch.
//
// The gyro's bias is learnt here whenever the wheels stand or scans hold the heading. What is left
// of it takes the place of the wheels' pull among the systematic errors, so that fixes and
// landmarks go on learning it in the map.
#pragma once

#include <optional>
#include <span>

#include "core/drift/motion.h"
#include "core/spatial/attitude_filter.h"
#include "core/spatial/gyro_monitor.h"

namespace driftless {

// Along the body's axes.
struct ImuSample {
  absl::Time time;
  Eigen::Vector3d rate = Eigen::Vector3d::Zero();
  // Zero if there is no accelerometer.
  Eigen::Vector3d force = Eigen::Vector3d::Zero();
};

// driftless.v1.FindingKind describes these.
struct ImuHealth {
  bool in_degrees = false;
  bool reversed = false;
  bool wrong_axes = false;
  std::optional<double> wrong_gravity;
  double bias = 0;
};

class Imu {
 public:
  void Add(std::span<const ImuSample> samples);
  void set_velocity(const Eigen::Vector3d& velocity) { attitude_.set_velocity(velocity); }

  // The wheels' motion since the last call, with the gyro's turn if that can be trusted.
  // `wheels_steer` is false for wheels that say nothing of turns.
  Motion Steer(absl::Time time, const Motion& wheels, bool wheels_steer);

  // The yaw since the last call, if the gyro can be trusted.
  std::optional<GyroSpan> Turn(absl::Time time);
  // Takes the turn between the last two scans, if they measured it.
  void Compare(absl::Time time, std::optional<double> turn);

  // These two are empty unless the IMU is sound and has samples at `time`.
  std::optional<Tilt> TiltAt(absl::Time time) const;
  std::optional<Eigen::Vector3d> RateAt(absl::Time time) const;
  // In rad/s.
  double bias_sigma() const { return std::sqrt(bias_variance_); }
  ImuHealth health() const;

  void Fields(auto& archive) {
    archive(integral_, attitude_, monitor_, bias_, bias_variance_, rate_, too_fast_, by_wheels_,
            by_turn_, by_scans_, at_rest_, between_scans_, scans_turn_, has_rested_);
  }

 private:
  // Of a consumer gyro that has just been switched on, in rad/s.
  static constexpr double kTurnOnBias = 0.01;

  bool is_faulty() const;
  bool feels_gravity() const;
  void LearnAtRest(const GyroSpan& span);
  void LearnBias(const Eigen::Vector3d& surprise, double variance);

  GyroIntegral integral_;
  AttitudeFilter attitude_;
  GyroMonitor monitor_;
  Eigen::Vector3d bias_ = Eigen::Vector3d::Zero();
  double bias_variance_ = kTurnOnBias * kTurnOnBias;
  // Of the newest sample, less the bias.
  Eigen::Vector3d rate_ = Eigen::Vector3d::Zero();
  // The running share of the samples that turn faster than a vehicle can.
  double too_fast_ = 0;

  GyroIntegral::Cursor by_wheels_;
  GyroIntegral::Cursor by_turn_;
  GyroIntegral::Cursor by_scans_;
  // The spans from which the bias is next learnt.
  GyroSpan at_rest_;
  GyroSpan between_scans_;
  double scans_turn_ = 0;
  // Scans show the bias only about z.
  bool has_rested_ = false;
};

}  // namespace driftless

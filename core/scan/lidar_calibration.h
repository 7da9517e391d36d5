// Learns three things about a lidar from the drive itself. Each shows between two scans of one
// place, and is corrected only once it surely differs from what was stated.
//
// - The sweep's duration and direction: scans at different velocities are bent differently.
// - The offset from the odometry's clock: one of the two sees a change of velocity first.
// - The mount's yaw: the lidar sees the vehicle crab while the wheels roll straight.
#pragma once

#include <deque>
#include <optional>

#include "core/scan/odometry_history.h"
#include "core/scan/robust_mean.h"
#include "core/scan/sweep.h"

namespace driftless {

class LidarCalibration {
 public:
  struct Tracked {
    // The body in the middle of the sweep. `path` is any frame that stays fixed.
    Pose2 path_from_middle;
    // Whether the scan alone gave that pose, and whether the odometry can be believed.
    bool by_scan = false;
    bool wheels_hold = false;

    void Fields(auto& archive) { archive(path_from_middle, by_scan, wheels_hold); }
  };

  // Takes the newest scan of `odometry`. `stated_seconds` is the duration that it gave.
  void Add(const Sweep& sweep, double stated_seconds, const Tracked& tracked,
           const OdometryHistory& odometry, float cell);

  // The next scan's pose cannot be compared with earlier ones.
  void Interrupt();

  // ScanHealth defines these.
  const std::optional<double>& sweep_seconds() const { return sweep_seconds_; }
  const std::optional<double>& clock_offset() const { return clock_offset_; }
  const std::optional<double>& mount_yaw() const { return mount_yaw_; }
  // A clock offset that the measurements point to but do not yet prove, or zero.
  double suspected_offset() const { return suspected_offset_; }

  void Fields(auto& archive) {
    archive(recent_, reference_, span_by_scans_, usual_doubt_, scans_since_fit_, duration_, middle_,
            yaw_, yaw_by_wheels_, sweep_seconds_, clock_offset_, mount_yaw_, suspected_offset_);
  }

 private:
  struct Sample {
    // The stamp, on the history's clock.
    double time = 0;
    Tracked tracked;
    Sweep sweep;
    // The rest is known once the next scan has come. `unsteadiness` is how much the velocity
    // changes across the sweep and its neighbours.
    Eigen::Vector3d velocity = Eigen::Vector3d::Zero();
    Eigen::Vector3d unsteadiness = Eigen::Vector3d::Zero();
    // The velocity by the scans less that by the odometry, where both give one.
    Eigen::Vector3d mismatch = Eigen::Vector3d::Zero();
    // The odometry's pose `delay` seconds after the stamp.
    double delay = 0;
    Pose2 odom_from_middle;

    void Fields(auto& archive) {
      archive(time, tracked, sweep, velocity, unsteadiness, mismatch, delay, odom_from_middle);
    }
  };

  // Completes the middle one of the recent samples. False if neither source gives its velocity.
  bool FindVelocity(const OdometryHistory& odometry);
  // Returns whether `sample` is to be the next reference.
  bool Compare(const Sample& sample, bool with_odometry, float cell);
  void MeasureDuration(const Sample& sample, const Pose2& by_scans, double velocity_error,
                       float cell);
  void MeasureDelay(const Sample& sample, const Pose2& by_scans, const Pose2& by_wheels,
                    double velocity_error, float cell);
  void MeasureYaw(const Pose2& by_scans, const Pose2& by_wheels);
  void Adopt(double stated_seconds);

  // The last three scans.
  std::deque<Sample> recent_;
  std::optional<Sample> reference_;
  // Whether the scans have had their way at every step since the reference.
  bool span_by_scans_ = false;
  // The running mean of the doubt in a velocity, in metres a second.
  double usual_doubt_ = 0;
  int scans_since_fit_ = 0;

  RobustMean duration_;
  // Seconds from a stamp to the middle of its sweep, on the odometry's clock.
  RobustMean middle_;
  // The yaws that would make the lidar see the vehicle roll along its x axis, and see it travel as
  // the odometry does.
  RobustMean yaw_;
  RobustMean yaw_by_wheels_;

  std::optional<double> sweep_seconds_;
  std::optional<double> clock_offset_;
  std::optional<double> mount_yaw_;
  double suspected_offset_ = 0;
};

}  // namespace driftless

// A session's roll, pitch and height, from whichever of clouds, odometry and an IMU it has, and its
// scans as they would be from a body that is level. The height drifts, as the planar path does.
#pragma once

#include <optional>
#include <vector>

#include "core/scan/cloud.h"
#include "core/spatial/cloud_leveller.h"
#include "core/spatial/imu.h"

namespace driftless {

// What odometry with six degrees of freedom adds to its planar pose.
struct OdometryVertical {
  double z = 0;
  Tilt tilt;

  void Fields(auto& archive) { archive(z, tilt); }
};

class VerticalTracker {
 public:
  // If it `founds_frame` and has nothing but clouds, the body at the first scan defines the frame
  // in all six degrees of freedom, as in any lidar odometry.
  explicit VerticalTracker(bool founds_frame) : counts_from_first_scan_(founds_frame) {}

  void NoteOdometry(const std::optional<OdometryVertical>& vertical, bool reset);
  void NoteFix() { counts_from_first_scan_ = false; }

  // `ahead` is the planar motion since the last step, if odometry gives it. The result is a view
  // into `scan` or into this, and holds until the next call.
  Scan Level(absl::Time time, const Scan& scan, const std::optional<Pose2>& ahead, const Imu& imu);
  // Takes each step of the path. That of a scan comes after Level.
  void Advance(absl::Time time, const Pose2& step, const Imu& imu);

  // The level is left to the map.
  Vertical At(absl::Time time, const Imu& imu) const;
  // Along the body's axes.
  Eigen::Vector3d velocity(absl::Time time, const Imu& imu) const;
  // In radians, of a 3D lidar from its stated mount.
  double lean() const { return lean_.norm(); }

  // What an error in the tilt adds to the position of the body under a 3D lidar.
  double position_variance() const;

  // The points of a scan that Level has returned, in the level frame at the scan's time.
  Cloud CloudOf(const Scan& levelled, float spacing) const;

  void Fields(auto& archive) {
    archive(counts_from_first_scan_, has_wheels_, odometry_, odometry_tilts_, odometry_climbs_,
            odometry_rise_, height_, time_, velocity_, climb_rate_, leveller_, last_cloud_,
            since_cloud_, rise_since_cloud_, lean_, travel_, first_up_, usual_up_, lidar_height_);
  }

 private:
  struct LastCloud {
    absl::Time time;
    Tilt tilt;
    Eigen::Vector2d rate = Eigen::Vector2d::Zero();
    // By the odometry or the IMU.
    std::optional<Tilt> sensed;

    void Fields(auto& archive) { archive(time, tilt, rate, sensed); }
  };
  struct Rise {
    double metres = 0;
    // Of the slope that it implies.
    double sigma = 0;
  };

  std::optional<Tilt> Sensed(absl::Time time, const Imu& imu) const;
  Stance Guess(absl::Time time, const std::optional<Pose2>& ahead, const Imu& imu) const;
  PointCloud Straighten(const PointCloud& cloud, const Mount& level_from_sensor,
                        const Stance& stance);
  std::optional<Rise> SensedRise(absl::Time time, const Pose2& step, const Imu& imu) const;
  std::optional<Rise> SettleCloud(absl::Time time, const Imu& imu);

  bool counts_from_first_scan_;
  bool has_wheels_ = false;
  // Wheels report in three dimensions too, with a constant z and no tilt.
  std::optional<OdometryVertical> odometry_;
  bool odometry_tilts_ = false;
  bool odometry_climbs_ = false;
  // Since the last step.
  double odometry_rise_ = 0;

  std::optional<Height> height_;
  // Of the last step: x, y and yaw per second, and z.
  std::optional<absl::Time> time_;
  Eigen::Vector3d velocity_ = Eigen::Vector3d::Zero();
  double climb_rate_ = 0;

  CloudLeveller leveller_;
  bool has_cloud_in_hand_ = false;
  double lidar_height_ = 0;
  std::vector<float> straightened_;
  std::optional<LastCloud> last_cloud_;
  Pose2 since_cloud_;
  double rise_since_cloud_ = 0;
  // The tip that a lidar's mount needs, and the metres that clouds have been followed for.
  Eigen::Vector2d lean_ = Eigen::Vector2d::Zero();
  double travel_ = 0;
  // In the level frame: the z axis of the body at the first scan.
  Eigen::Vector3d first_up_ = Eigen::Vector3d::UnitZ();
  // The running mean of the sensed vertical, along the body's axes.
  std::optional<Eigen::Vector3d> usual_up_;
};

}  // namespace driftless

// Chooses what moves a session: its scans while they flow, its odometry otherwise, and a guess
// when both are silent. An IMU steers each of the three.
#pragma once

#include <memory>
#include <optional>

#include "core/scan/scan_tracker.h"
#include "core/seam/session_info.h"
#include "core/session/measurement.h"
#include "core/session/odometer.h"
#include "core/session/odometry_extrapolator.h"

namespace driftless {

class MotionSource {
 public:
  MotionSource(const SessionInfo& info, StartingFrame frame)
      : stationary_(info.map_from_station.has_value()),
        footprint_(info.footprint),
        odometer_(info.drift),
        vertical_(frame == StartingFrame::kFoundsMap) {}

  // The step that this measurement completes, if any. `impatient` says that evidence cannot wait
  // much longer for one.
  std::optional<ScanStep> Advance(const Measurement& measurement, bool impatient);

  // Odometry since the last step. It is a scan's prediction, and is not yet part of the path.
  const Motion& ahead() const { return ahead_; }
  // The same, and on to the odometry's present if the scans are stamped late. Replies go by this.
  Motion ahead_to_present() const;
  // The pose after `ahead()`, for a vehicle that sends odometry.
  std::optional<Pose2> odom_from_body() const {
    return odometer_.gives_speed() ? std::nullopt : odometer_.odom_from_body();
  }

  // In the session's own frame, at the last measurement.
  Vertical vertical() const { return vertical_.At(time_, imu_); }
  // Of the scan of the measurement in hand, which must have one. Null unless that is a 3D cloud.
  std::shared_ptr<const Cloud> CloudOfScan(float spacing) const;
  ImuHealth imu_health() const { return imu_.health(); }

  // Of the latest scan.
  const ScanHealth& scan_health() const { return scan_health_; }

  // While this holds, the scan tracker places the anchors.
  bool scans_lead() const { return scans_lead_; }
  // Whether the odometry can stand in for a scan at this time.
  bool CanSkipScanAt(absl::Time time) const;
  // Null until the first scan.
  ScanTracker* scan_tracker() { return scan_tracker_.get(); }

  void Fields(auto& archive) {
    bool has_tracker = scan_tracker_ != nullptr;
    archive(has_tracker);
    if (has_tracker && !scan_tracker_)
      scan_tracker_ = std::make_unique<ScanTracker>(stationary_, footprint_);
    if (has_tracker) archive(*scan_tracker_);
    archive(odometer_, scans_lead_, coasting_, last_motion_time_, usual_interval_, last_scan_time_,
            ahead_, odometry_since_scan_, committed_since_scan_, extrapolator_, lag_, scan_health_,
            time_, imu_, vertical_);
  }

 private:
  std::optional<ScanStep> Move(const Measurement& measurement, bool impatient);
  void AddOdometry(absl::Time time, const Odometry& odometry);
  // Returns whether the gyro is carrying the vehicle on from its last scan.
  bool Bridge(absl::Time time);
  ScanStep TrackScan(absl::Time time, const Scan& scan);
  ScanStep CommitAhead();

  bool stationary_;
  Polygon footprint_;
  Odometer odometer_;
  std::unique_ptr<ScanTracker> scan_tracker_;
  bool scans_lead_ = false;
  bool coasting_ = false;
  std::optional<absl::Time> last_motion_time_;
  absl::Duration usual_interval_;
  absl::Time last_scan_time_;

  Motion ahead_;
  std::optional<Motion> odometry_since_scan_;
  // The part of the way since the last scan that is already in the path.
  Pose2 committed_since_scan_;
  OdometryExtrapolator extrapolator_;
  // See ScanStep.
  Pose2 lag_;
  ScanHealth scan_health_;

  absl::Time time_;
  Imu imu_;
  VerticalTracker vertical_;
  // A view into the measurement in hand.
  Scan levelled_;
};

}  // namespace driftless

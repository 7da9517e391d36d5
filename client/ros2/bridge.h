// Turns the robot's messages into a session's measurements, and its estimates into map→odom.
#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>

#include "absl/status/status.h"
#include "client/cpp/background_session.h"
#include "client/formats/bag_reader.h"
#include "client/formats/imu_batcher.h"
#include "client/ros2/clock.h"
#include "client/ros2/health.h"
#include "client/ros2/inbox.h"
#include "client/ros2/outputs.h"
#include "client/ros2/robot_frames.h"
#include "client/ros2/settings.h"

namespace driftless::ros2 {

// Nothing here waits for the server, so an outage does not starve tf. Not thread-safe.
class Bridge {
 public:
  // All three must outlive it.
  Bridge(const Settings& settings, const Outputs& outputs, client::BackgroundSession& session);

  // An error says why the message was not used.
  absl::Status OnTransforms(const BagMessage& message);
  absl::Status OnOdometry(const BagMessage& message);
  // A scan, a cloud, a GNSS fix or an IMU's sample.
  absl::Status OnSensor(const BagMessage& message);
  // These two are sent with the time of the next odometry.
  void OnLevel(int level) { level_ = level; }
  void OnInitialPose(v1::Measurement measurement) { initial_pose_ = std::move(measurement); }

  // Submits the measurements that have waited long enough for slower ones.
  void Flush();

  Health CheckOdometry() const;

 private:
  absl::Status AddOdometry(const RosHeader& header, v1::Measurement measurement);
  // The name by which the session knows the sensor in this frame.
  absl::StatusOr<std::string> Declare(const std::string& frame);
  void CheckSweepTime(const std::string& topic, absl::Time stamp, v1::RangeScan& scan);

  const Settings& settings_;
  const Outputs& outputs_;
  client::BackgroundSession& session_;
  RobotFrames frames_;
  Inbox inbox_;
  std::set<std::string> sensors_;
  // The stamp of each topic's last scan.
  std::map<std::string, absl::Time> last_scans_;
  std::optional<v1::Measurement> initial_pose_;
  std::optional<int> level_;
  ImuBatcher imu_;
  bool submitted_odometry_ = false;

  // On the steady clock.
  const absl::Time started_ = SteadyNow();
  absl::Time odometry_heard_ = absl::InfinitePast();
  absl::Time rival_heard_ = absl::InfinitePast();
  // Why the last transform out of the odometry frame could not be used.
  absl::Status unusable_transform_;
};

}  // namespace driftless::ros2

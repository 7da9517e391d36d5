// The node's parameters and environment, checked. docs/ros2.md says what each means.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "client/cpp/options.h"
#include "client/ros2/arguments.h"
#include "driftless/v1/localization.pb.h"

namespace driftless::ros2 {

struct Settings {
  Names names;
  int domain = 0;
  bool localhost_only = false;

  std::string server = "127.0.0.1:7420";
  client::ClientOptions connection;
  v1::OpenSession open;

  std::string global_frame = "map";
  std::string odom_frame = "odom";
  std::string base_frame = "base_link";

  // As they were given, before remapping.
  std::vector<std::string> scan_topics = {"scan"};
  std::vector<std::string> points_topics;
  std::string fix_topic;
  std::string imu_topic;
  // Empty takes the odometry from tf.
  std::string odom_topic;
  // By a topic's absolute name: whether to subscribe reliably, in place of the default.
  std::map<std::string, bool> reliability;

  absl::Duration delay = absl::Milliseconds(150);
  absl::Duration transform_tolerance = absl::Milliseconds(100);
  // Zero publishes no map.
  absl::Duration map_update_interval = absl::Seconds(5);
  // Metres. Zero sends clouds as they are.
  double point_unit = 0.01;
  bool tf_broadcast = true;
  bool use_sim_time = false;
};

// Errors name the parameter or the variable. An unknown parameter is one, unless it is shared.
absl::StatusOr<Settings> ReadSettings(Arguments arguments);

}  // namespace driftless::ros2

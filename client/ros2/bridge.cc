#include "client/ros2/bridge.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "client/cpp/compact_cloud.h"
#include "client/formats/gnss_fix.h"
#include "client/formats/ros_messages.h"
#include "core/geometry/status.h"

namespace driftless::ros2 {
namespace {

// The server's limits, past which it would end the session.
constexpr size_t kMaxSensors = 64;
constexpr size_t kMaxSensorNameBytes = 128;

}  // namespace

Bridge::Bridge(const Settings& settings, const Outputs& outputs, client::BackgroundSession& session)
    : settings_(settings),
      outputs_(outputs),
      session_(session),
      frames_(settings.odom_frame, settings.base_frame),
      inbox_(settings.delay) {}

absl::Status Bridge::OnTransforms(const BagMessage& message) {
  DRIFTLESS_ASSIGN_OR_RETURN(const std::vector<RosTransform> transforms,
                             DecodeRosTransforms(message));
  for (const RosTransform& transform : transforms) frames_.Add(transform);
  for (const auto& [header, frame_from_child] : transforms) {
    if (header.child_frame == settings_.odom_frame) rival_heard_ = SteadyNow();
    if (header.frame != settings_.odom_frame || !settings_.odom_topic.empty()) continue;
    v1::Measurement measurement;
    *measurement.mutable_time() = header.stamp;
    *measurement.mutable_odometry()->mutable_spatial() = frame_from_child;
    // Other things than the robot may hang from the odometry frame.
    unusable_transform_ = AddOdometry(header, std::move(measurement));
  }
  return absl::OkStatus();
}

absl::Status Bridge::OnOdometry(const BagMessage& message) {
  DRIFTLESS_ASSIGN_OR_RETURN(const RosHeader header, DecodeRosHeader(message));
  v1::Measurement measurement;
  DRIFTLESS_RETURN_IF_ERROR(DecodeRosMessage(message, &measurement).status());
  return AddOdometry(header, std::move(measurement));
}

absl::Status Bridge::AddOdometry(const RosHeader& header, v1::Measurement measurement) {
  v1::Pose3& pose = *measurement.mutable_odometry()->mutable_spatial();
  DRIFTLESS_ASSIGN_OR_RETURN(pose, frames_.OdomFromBase(header, pose));
  odometry_heard_ = SteadyNow();
  inbox_.Put(std::move(measurement), odometry_heard_);

  const std::optional<client::LiveEstimate> live = session_.Latest();
  if (settings_.tf_broadcast && live && live->state() != v1::TRACKING_STATE_LOCAL) {
    // Dated ahead, as AMCL does, so that look-ups at the odometry's time need not wait.
    outputs_.PublishTransform(TimeOf(header.stamp) + settings_.transform_tolerance,
                              live->map_from_odom);
  }
  return absl::OkStatus();
}

absl::Status Bridge::OnSensor(const BagMessage& message) {
  DRIFTLESS_ASSIGN_OR_RETURN(const RosHeader header, DecodeRosHeader(message));
  DRIFTLESS_ASSIGN_OR_RETURN(const std::string sensor, Declare(header.frame));
  v1::Measurement measurement;
  DRIFTLESS_ASSIGN_OR_RETURN(const bool usable, DecodeRosMessage(message, &measurement));
  if (!usable)
    return absl::UnavailableError(measurement.has_imu() ? "the IMU has no gyro"
                                                        : "the receiver has no fix");
  if (measurement.has_fix()) {
    v1::Fix& fix = *measurement.mutable_fix();
    fix.set_sensor(sensor);
    if (!fix.has_covariance()) {
      fix.mutable_covariance()->set_xx(kUnstatedGnssSigma * kUnstatedGnssSigma);
      fix.mutable_covariance()->set_yy(kUnstatedGnssSigma * kUnstatedGnssSigma);
    }
  } else if (measurement.has_imu()) {
    measurement.mutable_imu()->set_sensor(sensor);
  } else if (measurement.has_range_scan()) {
    measurement.mutable_range_scan()->set_sensor(sensor);
    CheckSweepTime(message.topic->name, TimeOf(header.stamp), *measurement.mutable_range_scan());
  } else {
    v1::PointCloud& cloud = *measurement.mutable_point_cloud();
    cloud.set_sensor(sensor);
    if (settings_.point_unit > 0)
      DRIFTLESS_RETURN_IF_ERROR(client::Compact(cloud, static_cast<float>(settings_.point_unit)));
  }
  inbox_.Put(std::move(measurement), SteadyNow());
  return absl::OkStatus();
}

absl::StatusOr<std::string> Bridge::Declare(const std::string& frame) {
  if (frame.empty() || sensors_.contains(frame)) return frame;
  if (frame.size() > kMaxSensorNameBytes || !std::ranges::all_of(frame, absl::ascii_isprint)) {
    return absl::InvalidArgumentError(
        absl::StrCat("its frame_id must be at most ", kMaxSensorNameBytes, " characters of ASCII"));
  }
  if (sensors_.size() == kMaxSensors)
    return absl::ResourceExhaustedError(absl::StrCat(kMaxSensors, " frames have sensors already"));
  v1::Sensor sensor;
  sensor.set_name(frame);
  DRIFTLESS_ASSIGN_OR_RETURN(*sensor.mutable_body_from_sensor(), frames_.BaseFrom(frame));
  DRIFTLESS_RETURN_IF_ERROR(session_.AddSensor(sensor));
  sensors_.insert(frame);
  return frame;
}

// Some drivers report the wait for a scan as its duration. A sweep cannot outlast its period.
void Bridge::CheckSweepTime(const std::string& topic, absl::Time stamp, v1::RangeScan& scan) {
  constexpr double kMostPeriodsPerSweep = 1.5;
  absl::Time& last = last_scans_.try_emplace(topic, stamp).first->second;
  const double period = absl::ToDoubleSeconds(stamp - std::exchange(last, stamp));
  const double sweep = std::abs(scan.time_increment()) * (scan.ranges_size() - 1);
  if (!(sweep <= kMostPeriodsPerSweep * period)) scan.clear_time_increment();
}

void Bridge::Flush() {
  for (v1::Measurement& measurement : inbox_.Take(SteadyNow())) {
    if (!imu_.Pass(measurement)) continue;
    const bool is_odometry = measurement.has_odometry();
    if (is_odometry && level_) measurement.set_level(*std::exchange(level_, std::nullopt));
    const google::protobuf::Timestamp time = measurement.time();
    submitted_odometry_ |= is_odometry;
    // Until there is odometry, map_from_odom would be about another frame than the robot's.
    if (submitted_odometry_) session_.Submit(std::move(measurement));
    if (!is_odometry || !initial_pose_) continue;
    *initial_pose_->mutable_time() = time;
    session_.Submit(std::move(*initial_pose_));
    initial_pose_.reset();
  }
}

Health Bridge::CheckOdometry() const {
  Health health{"odometry", Health::Level::kError};
  const absl::Time now = SteadyNow();
  if (odometry_heard_ < started_ && now - started_ <= kSilence) {
    health.level = Health::Level::kOk;
    health.message = "nothing yet";
  } else if (now - odometry_heard_ > kSilence) {
    health.message = settings_.odom_topic.empty()
                         ? absl::StrCat("tf has no transform from \"", settings_.odom_frame,
                                        "\" to \"", settings_.base_frame, "\"")
                         : "nothing usable comes on odom_topic";
    if (!unusable_transform_.ok())
      absl::StrAppend(&health.message, ": ", unusable_transform_.message());
  } else if (settings_.tf_broadcast && now - rival_heard_ <= kSilence) {
    health.message = absl::StrCat("another node gives \"", settings_.odom_frame,
                                  "\" a parent too; is AMCL or slam_toolbox still running?");
  } else {
    health.level = Health::Level::kOk;
    health.message = "receiving";
  }
  return health;
}

}  // namespace driftless::ros2

#include "client/ros2/outputs.h"

#include <Eigen/Core>
#include <array>
#include <cmath>
#include <vector>

#include "client/formats/messages.h"
#include "client/ros2/clock.h"
#include "core/geometry/status.h"
#include "ros2_messages.h"

namespace driftless::ros2 {
namespace {

// Messages that may wait for a subscriber that is behind.
constexpr int kOutputDepth = 10;
// map_server's customary thresholds, in percent. Nav2's static layer takes any cell under 100 for
// free, so the grid cannot go as it is.
constexpr int kOccupiedPercent = 65;
constexpr int kFreePercent = 20;

// The generated structs have no const, though a write only reads them.
char* Borrowed(const std::string& text) { return const_cast<char*>(text.c_str()); }

template <typename Sequence, typename Item>
void Lend(Item* items, size_t count, Sequence& sequence) {
  sequence._buffer = items;
  sequence._length = sequence._maximum = static_cast<uint32_t>(count);
}

std_msgs_msg_dds__Header_ HeaderOf(absl::Time stamp, const std::string& frame) {
  const timespec time = absl::ToTimespec(stamp);
  return {{static_cast<int32_t>(time.tv_sec), static_cast<uint32_t>(time.tv_nsec)},
          Borrowed(frame)};
}

geometry_msgs_msg_dds__Pose_ InSpace(const v1::Pose2& pose) {
  return {{pose.x(), pose.y(), 0}, {0, 0, std::sin(pose.yaw() / 2), std::cos(pose.yaw() / 2)}};
}

geometry_msgs_msg_dds__Pose_ InSpace(const v1::Pose3& pose) {
  const v1::Quaternion& q = pose.rotation();
  return {{pose.x(), pose.y(), pose.z()}, {q.x(), q.y(), q.z(), q.w()}};
}

int8_t TrinaryCell(uint8_t percent) {
  if (percent < kFreePercent) return 0;
  return percent > kOccupiedPercent && percent <= 100 ? 100 : -1;
}

}  // namespace

absl::StatusOr<Outputs> Outputs::Advertise(Participant& participant, const Settings& settings) {
  const auto advertise = [&](const char* name, const dds_topic_descriptor_t& type, bool latched,
                             int depth, Writer& writer) -> absl::Status {
    DRIFTLESS_ASSIGN_OR_RETURN(const std::string resolved, settings.names.Resolve(name));
    DRIFTLESS_ASSIGN_OR_RETURN(
        writer, participant.Advertise({resolved, &type, /*reliable=*/true, latched, depth}));
    return absl::OkStatus();
  };
  Outputs outputs(settings);
  DRIFTLESS_RETURN_IF_ERROR(advertise("/tf", tf2_msgs_msg_dds__TFMessage__desc, /*latched=*/false,
                                      kOutputDepth, outputs.transforms_));
  DRIFTLESS_RETURN_IF_ERROR(advertise("~/pose",
                                      geometry_msgs_msg_dds__PoseWithCovarianceStamped__desc,
                                      /*latched=*/true, kOutputDepth, outputs.poses_));
  DRIFTLESS_RETURN_IF_ERROR(advertise("~/state", std_msgs_msg_dds__String__desc, /*latched=*/true,
                                      kOutputDepth, outputs.states_));
  DRIFTLESS_RETURN_IF_ERROR(advertise("~/level", std_msgs_msg_dds__Int32__desc, /*latched=*/true,
                                      kOutputDepth, outputs.levels_));
  DRIFTLESS_RETURN_IF_ERROR(advertise("/diagnostics",
                                      diagnostic_msgs_msg_dds__DiagnosticArray__desc,
                                      /*latched=*/false, kOutputDepth, outputs.diagnostics_));
  if (settings.map_update_interval > absl::ZeroDuration()) {
    DRIFTLESS_RETURN_IF_ERROR(advertise("map", nav_msgs_msg_dds__OccupancyGrid__desc,
                                        /*latched=*/true, /*depth=*/1, outputs.maps_));
  }
  return outputs;
}

void Outputs::PublishTransform(absl::Time stamp, const v1::Pose2& map_from_odom) const {
  geometry_msgs_msg_dds__TransformStamped_ transform{HeaderOf(stamp, settings_->global_frame),
                                                     Borrowed(settings_->odom_frame),
                                                     InSpace(map_from_odom)};
  tf2_msgs_msg_dds__TFMessage_ message{};
  Lend(&transform, 1, message.transforms);
  transforms_.Write(&message);
}

void Outputs::PublishPose(const v1::Estimate& estimate) const {
  geometry_msgs_msg_dds__PoseWithCovarianceStamped_ message{
      HeaderOf(TimeOf(estimate.time()), settings_->global_frame),
      {InSpace(SpatialPoseOf(estimate))}};
  // Where x, y and yaw lie in ROS's 6×6 covariance.
  constexpr std::array<int, 3> kPlanar = {0, 1, 5};
  Eigen::Map<Eigen::Matrix<double, 6, 6>> covariance(message.pose.covariance);
  covariance(kPlanar, kPlanar) = MatrixOf(estimate.covariance());
  covariance.diagonal().segment<3>(2) << estimate.height().variance(),
      estimate.attitude().roll_variance(), estimate.attitude().pitch_variance();
  poses_.Write(&message);
}

void Outputs::PublishState(v1::TrackingState state) const {
  const std::string word = StateWord(state);
  const std_msgs_msg_dds__String_ message{Borrowed(word)};
  states_.Write(&message);
}

void Outputs::PublishLevel(int level) const {
  const std_msgs_msg_dds__Int32_ message{level};
  levels_.Write(&message);
}

bool Outputs::PublishMap(absl::Time stamp, v1::OccupancyGrid grid) const {
  std::string& cells = *grid.mutable_cells();
  for (char& cell : cells) cell = static_cast<char>(TrinaryCell(static_cast<uint8_t>(cell)));
  nav_msgs_msg_dds__OccupancyGrid_ message{HeaderOf(stamp, settings_->global_frame)};
  message.info = {message.header.stamp, static_cast<float>(grid.cell_size()),
                  static_cast<uint32_t>(grid.width()), static_cast<uint32_t>(grid.height()),
                  InSpace(PlanarPose(grid.origin().x(), grid.origin().y(), 0))};
  Lend(reinterpret_cast<int8_t*>(cells.data()), cells.size(), message.data);
  return maps_.Write(&message);
}

void Outputs::PublishDiagnostics(absl::Time stamp, std::span<const Health> parts) const {
  std::vector<std::string> names(parts.size());
  std::vector<std::vector<diagnostic_msgs_msg_dds__KeyValue_>> values(parts.size());
  std::vector<diagnostic_msgs_msg_dds__DiagnosticStatus_> statuses(parts.size());
  for (size_t i = 0; i < parts.size(); ++i) {
    names[i] = settings_->names.full().substr(1) + ": " + parts[i].name;
    for (const auto& [key, value] : parts[i].values)
      values[i].push_back({Borrowed(key), Borrowed(value)});
    statuses[i] = {static_cast<uint8_t>(parts[i].level), Borrowed(names[i]),
                   Borrowed(parts[i].message), Borrowed(settings_->open.vehicle())};
    Lend(values[i].data(), values[i].size(), statuses[i].values);
  }
  const std::string no_frame;
  diagnostic_msgs_msg_dds__DiagnosticArray_ message{HeaderOf(stamp, no_frame)};
  Lend(statuses.data(), statuses.size(), message.status);
  diagnostics_.Write(&message);
}

}  // namespace driftless::ros2

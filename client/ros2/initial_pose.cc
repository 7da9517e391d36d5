#include "client/ros2/initial_pose.h"

#include <cmath>
#include <numbers>

#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "client/formats/messages.h"

namespace driftless::ros2 {
namespace {

// RViz's, for a message that states none: 0.5 m and 15°.
constexpr double kUnstatedPositionVariance = 0.25;
constexpr double kUnstatedYawSigma = std::numbers::pi / 12;

}  // namespace

absl::StatusOr<v1::Measurement> ReadInitialPose(
    const geometry_msgs_msg_dds__PoseWithCovarianceStamped_& message,
    const std::string& global_frame) {
  const absl::string_view frame = absl::StripPrefix(message.header.frame_id, "/");
  if (!frame.empty() && frame != global_frame) {
    return absl::InvalidArgumentError(
        absl::StrCat("its frame is \"", frame, "\", not \"", global_frame, "\""));
  }
  const auto& [pose, covariance] = message.pose;
  const double xx = covariance[0], xy = covariance[1], yy = covariance[7], yawyaw = covariance[35];
  const bool stated = xx > 0 && yy > 0 && yawyaw > 0;

  v1::Measurement measurement;
  v1::UncertainPose& hint = *measurement.mutable_hint();
  *hint.mutable_mean() = PlanarPose(pose.position.x, pose.position.y,
                                    2 * std::atan2(pose.orientation.z, pose.orientation.w));
  hint.mutable_covariance()->set_xx(stated ? xx : kUnstatedPositionVariance);
  hint.mutable_covariance()->set_xy(stated ? xy : 0);
  hint.mutable_covariance()->set_yy(stated ? yy : kUnstatedPositionVariance);
  hint.mutable_covariance()->set_yawyaw(stated ? yawyaw : kUnstatedYawSigma * kUnstatedYawSigma);
  return measurement;
}

}  // namespace driftless::ros2

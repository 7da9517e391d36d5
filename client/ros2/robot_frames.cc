#include "client/ros2/robot_frames.h"

#include <cmath>
#include <optional>

#include "absl/strings/str_cat.h"
#include "client/formats/messages.h"
#include "core/geometry/status.h"

namespace driftless::ros2 {
namespace {

// The server would end the session over a mount that is not.
bool IsRigid(const v1::Pose3& pose) {
  constexpr double kLengthTolerance = 0.01;
  const v1::Quaternion& q = pose.rotation();
  const double length = std::hypot(std::hypot(q.x(), q.y(), q.z()), q.w());
  return std::isfinite(pose.x() + pose.y() + pose.z()) &&
         (!pose.has_rotation() || std::abs(length - 1) <= kLengthTolerance);
}

}  // namespace

void RobotFrames::Add(const RosTransform& transform) {
  const RosHeader& header = transform.header;
  if (header.frame == odom_frame_ || header.child_frame == odom_frame_) return;
  if (tree_.links().size() < kMaxFrames) tree_.Add(transform, "");
}

absl::StatusOr<v1::Pose3> RobotFrames::BaseFrom(const std::string& frame) const {
  if (frame.empty() || frame == base_frame_) return v1::Pose3();
  const std::optional<FrameTree::Path> path = tree_.Find(base_frame_, frame);
  if (path && IsRigid(path->target_from_source)) return path->target_from_source;
  const std::string pair = absl::StrCat("\"", frame, "\" to \"", base_frame_, "\"");
  if (!path) return absl::NotFoundError("tf does not link " + pair);
  return absl::InvalidArgumentError(
      absl::StrCat("the transform from ", pair, " is not finite, or has no unit quaternion"));
}

absl::StatusOr<v1::Pose3> RobotFrames::OdomFromBase(const RosHeader& header,
                                                    const v1::Pose3& odom_from_child) const {
  if (!header.frame.empty() && header.frame != odom_frame_) {
    return absl::InvalidArgumentError(absl::StrCat(
        "its frame is \"", header.frame, "\", but odom_frame_id is \"", odom_frame_, "\""));
  }
  DRIFTLESS_ASSIGN_OR_RETURN(const v1::Pose3 base_from_child, BaseFrom(header.child_frame));
  return Compose(odom_from_child, Inverted(base_from_child));
}

}  // namespace driftless::ros2

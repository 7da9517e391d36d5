#include "client/cpp/dead_reckoning.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace driftless::client {
namespace {

using Pose = DeadReckoning::Pose;

Pose Compose(const Pose& a_from_b, const Pose& b_from_c) {
  const double cos = std::cos(a_from_b.yaw);
  const double sin = std::sin(a_from_b.yaw);
  return {a_from_b.x + cos * b_from_c.x - sin * b_from_c.y,
          a_from_b.y + sin * b_from_c.x + cos * b_from_c.y,
          std::remainder(a_from_b.yaw + b_from_c.yaw, 2 * std::numbers::pi)};
}

Pose Inverse(const Pose& pose) { return Compose({0, 0, -pose.yaw}, {-pose.x, -pose.y, 0}); }

Pose FromProto(const v1::Pose2& pose) { return {pose.x(), pose.y(), pose.yaw()}; }

v1::Pose2 ToProto(const Pose& pose) {
  v1::Pose2 message;
  message.set_x(pose.x);
  message.set_y(pose.y);
  message.set_yaw(pose.yaw);
  return message;
}

absl::Time TimeOf(const google::protobuf::Timestamp& time) {
  return absl::FromUnixSeconds(time.seconds()) + absl::Nanoseconds(time.nanos());
}

std::optional<Pose> SeenFromAbove(const v1::Odometry& odometry) {
  if (odometry.has_planar()) return FromProto(odometry.planar());
  if (odometry.has_position()) return Pose{odometry.position().x(), odometry.position().y(), 0};
  if (!odometry.has_spatial()) return std::nullopt;
  const v1::Quaternion& q = odometry.spatial().rotation();
  return Pose{odometry.spatial().x(), odometry.spatial().y(),
              std::atan2(2 * (q.w() * q.z() + q.x() * q.y()),
                         q.w() * q.w() + q.x() * q.x() - q.y() * q.y() - q.z() * q.z())};
}

}  // namespace

DeadReckoning::Mark DeadReckoning::Advance(const v1::Measurement& measurement) {
  const v1::Odometry& odometry = measurement.odometry();
  const std::optional<Pose> pose = SeenFromAbove(odometry);
  // The server will refuse a pose that is not finite.
  if (!pose || !std::isfinite(pose->x + pose->y + pose->yaw)) return now_;
  if (now_.has_odometry && odometry.reset()) {
    now_.path_from_odom =
        Compose(Compose(now_.path_from_odom, now_.odom_from_body), Inverse(*pose));
  } else if (now_.has_odometry) {
    now_.distance += std::hypot(pose->x - now_.odom_from_body.x, pose->y - now_.odom_from_body.y);
  }
  now_.has_odometry = true;
  now_.has_heading = !odometry.has_position();
  now_.time = TimeOf(measurement.time());
  now_.odom_from_body = *pose;
  return now_;
}

void DeadReckoning::Correct(const v1::Estimate& estimate, const Mark& mark) {
  estimate_ = estimate;
  estimated_at_ = mark;
}

std::optional<LiveEstimate> DeadReckoning::Latest() const {
  if (!estimate_) return std::nullopt;
  LiveEstimate live{.time = TimeOf(estimate_->time()),
                    .map_from_body = estimate_->map_from_body(),
                    .map_from_odom = estimate_->map_from_odom(),
                    .estimate = *estimate_};
  if (!estimated_at_.has_odometry) return live;
  const Pose map_from_path =
      Compose(FromProto(estimate_->map_from_odom()), Inverse(estimated_at_.path_from_odom));
  const Pose map_from_odom = Compose(map_from_path, now_.path_from_odom);
  Pose map_from_body = Compose(map_from_odom, now_.odom_from_body);
  if (!now_.has_heading) map_from_body.yaw = estimate_->map_from_body().yaw();
  live.map_from_body = ToProto(map_from_body);
  live.map_from_odom = ToProto(map_from_odom);
  live.distance = now_.distance - estimated_at_.distance;
  live.age = std::max(now_.time - live.time, absl::ZeroDuration());
  live.time = now_.time;
  return live;
}

}  // namespace driftless::client

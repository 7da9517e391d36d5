#include "server/rpc/to_proto.h"

#include <cmath>

namespace driftless::server {
namespace {

void WriteTime(absl::Time time, google::protobuf::Timestamp* out) {
  const timespec parts = absl::ToTimespec(time);
  out->set_seconds(parts.tv_sec);
  out->set_nanos(parts.tv_nsec);
}

void WritePose(const Pose2& pose, v1::Pose2* out) {
  out->set_x(pose.x);
  out->set_y(pose.y);
  out->set_yaw(pose.yaw);
}

void WriteCovariance(const Eigen::Matrix3d& covariance, v1::PoseCovariance* out) {
  out->set_xx(covariance(0, 0));
  out->set_xy(covariance(0, 1));
  out->set_xyaw(covariance(0, 2));
  out->set_yy(covariance(1, 1));
  out->set_yyaw(covariance(1, 2));
  out->set_yawyaw(covariance(2, 2));
}

void WriteGeoPose(const GeoPoint& point, double map_yaw, v1::GeoPose* out) {
  out->mutable_position()->set_latitude_degrees(point.position.latitude);
  out->mutable_position()->set_longitude_degrees(point.position.longitude);
  const double from_east = WrapAngle(map_yaw + point.convergence) * 180 / kPi;
  out->set_heading_degrees(std::fmod(360 + 90 - from_east, 360));
}

v1::TrackingState StateToProto(TrackingState state) {
  switch (state) {
    case TrackingState::kLocal:
      return v1::TRACKING_STATE_LOCAL;
    case TrackingState::kTracking:
      return v1::TRACKING_STATE_TRACKING;
    case TrackingState::kLost:
      return v1::TRACKING_STATE_LOST;
  }
  return v1::TRACKING_STATE_UNSPECIFIED;
}

}  // namespace

std::string ValidUtf8(std::string text) {
  for (size_t at = 0; at < text.size(); ++at) {
    at += google::protobuf::internal::UTF8SpnStructurallyValid({&text[at], text.size() - at});
    if (at < text.size()) text[at] = '?';
  }
  return text;
}

void ToProto(const Eigen::Vector2d& point, v1::Point2* out) {
  out->set_x(point.x());
  out->set_y(point.y());
}

void ToProto(const Landmark& landmark, v1::MapLandmark* out) {
  ToProto(landmark.position.mean, out->mutable_position()->mutable_mean());
  v1::PointCovariance& covariance = *out->mutable_position()->mutable_covariance();
  covariance.set_xx(landmark.position.covariance(0, 0));
  covariance.set_xy(landmark.position.covariance(0, 1));
  covariance.set_yy(landmark.position.covariance(1, 1));
  out->set_id(ValidUtf8(landmark.label.id));
  out->set_category(ValidUtf8(landmark.label.category));
}

void ToProto(const TrajectoryPose& pose, bool with_covariance, v1::TrajectoryPose* out) {
  out->set_sequence(pose.sequence);
  WriteTime(pose.time, out->mutable_time());
  WritePose(pose.map_from_body.mean, out->mutable_map_from_body());
  if (with_covariance) WriteCovariance(pose.map_from_body.covariance, out->mutable_covariance());
  out->set_in_map_frame(pose.in_map_frame);
}

void ToProto(const PoseGraph::Vertex& vertex, v1::GraphVertex* out) {
  out->set_id(vertex.id);
  WritePose(vertex.pose, out->mutable_pose());
  if (!vertex.anchor) return;
  out->set_session_id(static_cast<int64_t>(vertex.anchor->session));
  WritePose(vertex.local_from_anchor, out->mutable_uncorrected());
}

void ToProto(const PoseGraph::Edge& edge, v1::GraphEdge* out) {
  static_assert(static_cast<int>(PoseGraph::EdgeKind::kSummary) + 1 == v1::EDGE_KIND_SUMMARY);
  out->set_kind(static_cast<v1::EdgeKind>(static_cast<int>(edge.kind) + 1));
  out->set_from_id(edge.from);
  out->set_to_id(edge.to);
  WritePose(edge.measured, out->mutable_measured());
  WriteCovariance(edge.information, out->mutable_information());
}

void ToProto(const HostedMap& map, const std::string& owner, v1::Map* out) {
  const MapStatus status = map.status();
  out->set_name(map.name());
  v1::MapOptions& options = *out->mutable_options();
  options.set_estimator(status.head.options.estimator == EstimatorKind::kDenseEkf
                            ? v1::ESTIMATOR_DENSE_EKF
                            : v1::ESTIMATOR_SPARSE);
  options.set_lost_sigma(status.head.options.lost_sigma);
  if (status.projection) options.set_coordinate_system(status.projection->name());
  out->set_frozen(status.head.frozen);
  v1::MapStatistics& statistics = *out->mutable_statistics();
  statistics.set_anchors(status.statistics.anchors);
  statistics.set_submaps(status.statistics.submaps);
  statistics.set_landmarks(status.statistics.landmarks);
  statistics.set_constraints(status.statistics.constraints);
  statistics.set_closures_accepted(status.statistics.closures_accepted);
  statistics.set_closures_retracted(status.statistics.closures_retracted);
  out->set_open_session_count(status.open_sessions);
  out->set_session_count(status.head.sessions);
  out->set_surveyed_landmark_count(status.head.surveyed_landmarks);
  if (status.roads) out->set_road_length(status.roads->length());
  out->set_fault(ValidUtf8(std::string{map.fault().message()}));
  out->set_owner(owner);
}

void ToProto(const StampedEstimate& stamped, const Projection* projection, v1::Estimate* out) {
  const Estimate& estimate = stamped.estimate;
  const Pose2& pose = estimate.map_from_body.mean;
  out->set_sequence(stamped.sequence);
  WriteTime(stamped.time, out->mutable_time());
  WritePose(pose, out->mutable_map_from_body());
  WriteCovariance(estimate.map_from_body.covariance, out->mutable_covariance());
  WritePose(estimate.map_from_odom, out->mutable_map_from_odom());
  out->set_state(StateToProto(estimate.state));
  out->set_frame_epoch(estimate.frame_epoch);
  out->set_durable_sequence(stamped.durable_sequence);
  if (projection == nullptr || !estimate.absolute) return;
  if (const auto point = projection->FromMap(pose.position()); point.ok()) {
    WriteGeoPose(*point, pose.yaw, out->mutable_geo_pose());
  }
}

void ToProto(const HostedSession& session, const Projection* projection, v1::Session* out) {
  const SessionStatus status = session.status();
  out->set_session_id(static_cast<int64_t>(session.info().id));
  out->set_vehicle(session.info().vehicle);
  out->set_open(status.open);
  out->set_lockstep(session.lockstep());
  out->set_dropped(status.dropped);
  out->set_connected(status.connected);
  out->set_accepted_count(status.progress.accepted);
  out->set_refused_count(status.progress.refused);
  if (status.progress.latest) ToProto(*status.progress.latest, projection, out->mutable_estimate());
  if (const std::optional<UncertainPose>& station = session.info().map_from_station) {
    WritePose(station->mean, out->mutable_station()->mutable_mean());
    WriteCovariance(station->covariance, out->mutable_station()->mutable_covariance());
  }
  out->set_warning(status.warning);
}

}  // namespace driftless::server

#include "server/rpc/to_proto.h"

#include <cmath>

namespace driftless::server {
namespace {

void WriteTime(absl::Time time, google::protobuf::Timestamp* out) {
  const timespec parts = absl::ToTimespec(time);
  out->set_seconds(parts.tv_sec);
  out->set_nanos(parts.tv_nsec);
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

template <typename Pose>
void WriteVertical(const Vertical& vertical, Pose* out) {
  out->set_level(vertical.level);
  if (vertical.height) {
    out->mutable_height()->set_z(vertical.height->z);
    out->mutable_height()->set_variance(vertical.height->variance);
  }
  if (!vertical.tilt) return;
  v1::Attitude& attitude = *out->mutable_attitude();
  attitude.set_roll(vertical.tilt->roll);
  attitude.set_pitch(vertical.tilt->pitch);
  attitude.set_roll_variance(vertical.tilt->variance);
  attitude.set_pitch_variance(vertical.tilt->variance);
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

void ToProto(const Pose2& pose, v1::Pose2* out) {
  out->set_x(pose.x);
  out->set_y(pose.y);
  out->set_yaw(pose.yaw);
}

void ToProto(const RevisionEntry& entry, v1::Revision* out) {
  static_assert(static_cast<int>(RevisionCause::kErasure) == v1::REVISION_CAUSE_ERASURE);
  out->set_number(entry.number);
  WriteTime(entry.time, out->mutable_publish_time());
  out->set_cause(static_cast<v1::RevisionCause>(entry.cause));
  out->set_submap_count(entry.submaps);
  out->set_landmark_count(entry.landmarks);
  out->set_size_bytes(entry.bytes);
  out->set_coordinate_system(entry.coordinate_system);
  out->set_restored_number(entry.restored);
}

void ToProto(const RevisionDifference& difference, v1::RevisionDifference* out) {
  for (const auto& [counts, written] : {std::pair(difference.submaps, out->mutable_submaps()),
                                        {difference.landmarks, out->mutable_landmarks()}}) {
    written->set_added(counts.added);
    written->set_removed(counts.removed);
    written->set_changed(counts.changed);
  }
  out->set_roads_changed(difference.roads_changed);
  ToProto(difference.to_from_from, out->mutable_new_from_old());
  out->set_largest_shift(difference.largest_shift);
  out->set_largest_bend(difference.largest_bend);
}

void ToProto(const Landmark& landmark, v1::MapLandmark* out) {
  ToProto(landmark.position.mean, out->mutable_position()->mutable_mean());
  v1::PointCovariance& covariance = *out->mutable_position()->mutable_covariance();
  covariance.set_xx(landmark.position.covariance(0, 0));
  covariance.set_xy(landmark.position.covariance(0, 1));
  covariance.set_yy(landmark.position.covariance(1, 1));
  out->set_id(ValidUtf8(landmark.label.id));
  out->set_category(ValidUtf8(landmark.label.category));
  out->set_level(landmark.label.level);
}

void ToProto(const TrajectoryPose& pose, bool with_covariance, v1::TrajectoryPose* out) {
  out->set_sequence(pose.sequence);
  WriteTime(pose.time, out->mutable_time());
  ToProto(pose.map_from_body.mean, out->mutable_map_from_body());
  if (with_covariance) WriteCovariance(pose.map_from_body.covariance, out->mutable_covariance());
  out->set_in_map_frame(pose.in_map_frame);
  WriteVertical(pose.vertical, out);
}

void ToProto(const PoseGraph::Vertex& vertex, v1::GraphVertex* out) {
  out->set_id(vertex.id);
  ToProto(vertex.pose, out->mutable_pose());
  if (!vertex.anchor) return;
  out->set_session_id(static_cast<int64_t>(vertex.anchor->session));
  ToProto(vertex.local_from_anchor, out->mutable_uncorrected());
}

void ToProto(const PoseGraph::Edge& edge, v1::GraphEdge* out) {
  static_assert(static_cast<int>(PoseGraph::EdgeKind::kSummary) + 1 == v1::EDGE_KIND_SUMMARY);
  out->set_kind(static_cast<v1::EdgeKind>(static_cast<int>(edge.kind) + 1));
  out->set_from_id(edge.from);
  out->set_to_id(edge.to);
  ToProto(edge.measured, out->mutable_measured());
  WriteCovariance(edge.information, out->mutable_information());
}

void ToProto(const HostedMap& map, const std::string& owner, v1::Map* out) {
  const MapStatus status = map.status();
  out->set_name(map.name());
  v1::MapOptions& options = *out->mutable_options();
  options.set_estimator(status.options.estimator == EstimatorKind::kDenseEkf
                            ? v1::ESTIMATOR_DENSE_EKF
                            : v1::ESTIMATOR_SPARSE);
  options.set_lost_sigma(status.options.lost_sigma);
  options.set_keep_point_cloud(status.options.keeps_cloud);
  out->mutable_levels()->Add(status.levels.begin(), status.levels.end());
  if (status.projection) options.set_coordinate_system(status.projection->name());
  out->set_frozen(status.frozen);
  v1::MapStatistics& statistics = *out->mutable_statistics();
  statistics.set_anchors(status.statistics.anchors);
  statistics.set_submaps(status.statistics.submaps);
  statistics.set_landmarks(status.statistics.landmarks);
  statistics.set_constraints(status.statistics.constraints);
  statistics.set_closures_accepted(status.statistics.closures_accepted);
  statistics.set_closures_retracted(status.statistics.closures_retracted);
  out->set_open_session_count(map.sessions().open_count());
  out->set_session_count(map.sessions().size());
  out->set_surveyed_landmark_count(status.surveyed_landmarks);
  if (status.roads) out->set_road_length(status.roads->length());
  out->set_fault(ValidUtf8(std::string{map.fault().message()}));
  out->set_owner(owner);
  out->set_revision(status.edition.revision);
  out->set_coordinates_fixed(status.pinned);
  out->set_history_bytes(status.history_bytes);
  // The calls that others than admins may make overwrite this.
  out->set_may_administer(true);
  if (status.scope == nullptr) return;
  v1::LearningScope& scope = *out->mutable_learning_scope();
  scope.set_vehicle(ValidUtf8(status.scope->vehicle));
  for (const Eigen::Vector2d& corner : status.scope->area.corners)
    ToProto(corner, scope.mutable_area()->add_corners());
}

void ToProto(const StampedEstimate& stamped, const Projection* projection, v1::Estimate* out) {
  const Estimate& estimate = stamped.estimate;
  const Pose2& pose = estimate.map_from_body.mean;
  out->set_sequence(stamped.sequence);
  WriteTime(stamped.time, out->mutable_time());
  ToProto(pose, out->mutable_map_from_body());
  WriteCovariance(estimate.map_from_body.covariance, out->mutable_covariance());
  ToProto(estimate.map_from_odom, out->mutable_map_from_odom());
  out->set_state(StateToProto(estimate.state));
  out->set_frame_epoch(estimate.frame_epoch);
  out->set_durable_sequence(stamped.durable_sequence);
  out->set_revision(stamped.revision);
  static_assert(static_cast<int>(StateReason::kOverloaded) == v1::STATE_REASON_OVERLOADED);
  static_assert(static_cast<int>(FindingKind::kMountLean) == v1::FINDING_KIND_MOUNT_LEAN);
  out->set_reason(static_cast<v1::StateReason>(estimate.reason));
  if (estimate.scan_fit) out->set_scan_fit(*estimate.scan_fit);
  for (const Finding& finding : estimate.findings) {
    v1::Finding* const written = out->add_findings();
    written->set_kind(static_cast<v1::FindingKind>(finding.kind));
    written->set_value(finding.value);
  }
  if (estimate.since_confirmed) {
    out->mutable_since_confirmed()->set_seconds(estimate.since_confirmed->seconds);
    out->mutable_since_confirmed()->set_distance(estimate.since_confirmed->distance);
  }
  out->mutable_velocity()->set_x(estimate.velocity.x());
  out->mutable_velocity()->set_y(estimate.velocity.y());
  out->mutable_velocity()->set_yaw(estimate.velocity.z());
  ToProto(estimate.smooth_map_from_body, out->mutable_smooth_map_from_body());
  WriteVertical(estimate.vertical, out);
  if (projection == nullptr || !estimate.absolute) return;
  if (const auto point = projection->FromMap(pose.position()); point.ok()) {
    WriteGeoPose(*point, pose.yaw, out->mutable_geo_pose());
  }
}

void ToProto(const HostedSession& session, const Projection* projection, v1::Session* out) {
  const SessionStatus status = session.status();
  out->set_session_id(static_cast<int64_t>(session.info().id));
  out->set_vehicle(ValidUtf8(session.info().vehicle));
  out->set_open(status.open);
  out->set_lockstep(session.lockstep());
  out->set_dropped(status.dropped);
  out->set_connected(status.connected);
  out->set_accepted_count(status.progress.accepted);
  out->set_refused_count(status.progress.refused);
  if (status.progress.latest) ToProto(*status.progress.latest, projection, out->mutable_estimate());
  if (const std::optional<UncertainPose>& station = session.info().map_from_station) {
    ToProto(station->mean, out->mutable_station()->mutable_mean());
    WriteCovariance(station->covariance, out->mutable_station()->mutable_covariance());
  }
  out->set_warning(ValidUtf8(status.warning));
  if (status.opened) WriteTime(*status.opened, out->mutable_open_time());
  if (status.heard) WriteTime(*status.heard, out->mutable_last_heard_time());
}

}  // namespace driftless::server

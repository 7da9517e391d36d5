#include "client/formats/messages.h"

#include <Eigen/Geometry>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/formats/enum_words.h"

namespace driftless {
namespace {

Eigen::Quaterniond RotationOf(const v1::Pose3& pose) {
  if (!pose.has_rotation()) return Eigen::Quaterniond::Identity();
  const v1::Quaternion& q = pose.rotation();
  return {q.w(), q.x(), q.y(), q.z()};
}

Eigen::Vector3d TranslationOf(const v1::Pose3& pose) { return {pose.x(), pose.y(), pose.z()}; }

v1::Pose3 MakePose3(const Eigen::Vector3d& translation, const Eigen::Quaterniond& rotation) {
  v1::Pose3 pose;
  pose.set_x(translation.x());
  pose.set_y(translation.y());
  pose.set_z(translation.z());
  v1::Quaternion& q = *pose.mutable_rotation();
  q.set_x(rotation.x());
  q.set_y(rotation.y());
  q.set_z(rotation.z());
  q.set_w(rotation.w());
  return pose;
}

void ClearAllButScan(v1::Measurement* measurement) {
  measurement->clear_sequence();
  measurement->clear_odometry();
  measurement->clear_fix();
  measurement->clear_landmarks();
  measurement->clear_sightings();
  measurement->clear_ranges();
  measurement->clear_hint();
  measurement->clear_imu();
  measurement->clear_level();
}

}  // namespace

v1::Pose2 PlanarPose(double x, double y, double yaw) {
  v1::Pose2 pose;
  pose.set_x(x);
  pose.set_y(y);
  pose.set_yaw(yaw);
  return pose;
}

v1::PointCovariance ToPointCovariance(const Eigen::Matrix2d& covariance) {
  v1::PointCovariance message;
  message.set_xx(covariance(0, 0));
  message.set_xy(covariance(0, 1));
  message.set_yy(covariance(1, 1));
  return message;
}

Eigen::Matrix3d MatrixOf(const v1::PoseCovariance& covariance) {
  const v1::PoseCovariance& c = covariance;
  return Eigen::Matrix3d{
      {c.xx(), c.xy(), c.xyaw()}, {c.xy(), c.yy(), c.yyaw()}, {c.xyaw(), c.yyaw(), c.yawyaw()}};
}

v1::Pose3 SpatialPose(double x, double y, double z, double roll, double pitch, double yaw) {
  return MakePose3({x, y, z}, Eigen::AngleAxisd(yaw, Eigen::Vector3d::UnitZ()) *
                                  Eigen::AngleAxisd(pitch, Eigen::Vector3d::UnitY()) *
                                  Eigen::AngleAxisd(roll, Eigen::Vector3d::UnitX()));
}

MatrixPose ToMatrixPose(const v1::Pose3& pose) {
  const Eigen::Quaterniond q = RotationOf(pose);
  MatrixPose matrix{q.normalized().toRotationMatrix(), TranslationOf(pose)};
  if (!(std::abs(q.norm() - 1) <= kUnitTolerance)) matrix.rotation.fill(NAN);
  return matrix;
}

v1::Pose3 ToSpatialPose(const MatrixPose& pose) {
  const auto& [r, t] = pose;
  return SpatialPose(t.x(), t.y(), t.z(), std::atan2(r(2, 1), r(2, 2)),
                     std::atan2(-r(2, 0), std::hypot(r(2, 1), r(2, 2))),
                     std::atan2(r(1, 0), r(0, 0)));
}

v1::Pose3 Compose(const v1::Pose3& a_from_b, const v1::Pose3& b_from_c) {
  const Eigen::Quaterniond rotation = RotationOf(a_from_b);
  return MakePose3(TranslationOf(a_from_b) + rotation * TranslationOf(b_from_c),
                   rotation * RotationOf(b_from_c));
}

v1::Pose3 Inverted(const v1::Pose3& a_from_b) {
  const Eigen::Quaterniond rotation = RotationOf(a_from_b).conjugate();
  return MakePose3(-(rotation * TranslationOf(a_from_b)), rotation);
}

double YawOf(const v1::Pose3& pose) {
  const Eigen::Quaterniond q = RotationOf(pose);
  return std::atan2(2 * (q.w() * q.z() + q.x() * q.y()),
                    q.w() * q.w() + q.x() * q.x() - q.y() * q.y() - q.z() * q.z());
}

Pose2 PlanarPoseOf(const v1::Odometry& odometry) {
  if (odometry.has_position()) return {odometry.position().x(), odometry.position().y(), 0};
  if (!odometry.has_spatial()) return PoseOf(odometry.planar());
  return {odometry.spatial().x(), odometry.spatial().y(), YawOf(odometry.spatial())};
}

std::string StateWord(v1::TrackingState state) {
  if (state == v1::TRACKING_STATE_TRACKING) return "tracking";
  return state == v1::TRACKING_STATE_LOST ? "lost" : "local";
}

std::string ReasonWords(v1::StateReason reason) {
  if (reason == v1::STATE_REASON_UNSPECIFIED) return "";
  return EnumWords(v1::StateReason_Name(reason), "STATE_REASON_");
}

std::string FindingWords(const v1::Finding& finding) {
  std::string words = EnumWords(v1::FindingKind_Name(finding.kind()), "FINDING_KIND_");
  if (finding.value() != 0) absl::StrAppendFormat(&words, " %.3g", finding.value());
  return words;
}

std::string SinceWords(const v1::SinceConfirmed& since) {
  return absl::StrFormat("%.1f s and %.1f m", since.seconds(), since.distance());
}

std::string Remarks(const v1::Estimate& estimate) {
  std::vector<std::string> remarks = {ReasonWords(estimate.reason())};
  for (const v1::Finding& finding : estimate.findings()) remarks.push_back(FindingWords(finding));
  std::erase(remarks, "");
  return absl::StrJoin(remarks, ", ");
}

v1::RangeScan* ResetToRangeScan(v1::Measurement* measurement) {
  ClearAllButScan(measurement);
  measurement->mutable_range_scan()->Clear();
  return measurement->mutable_range_scan();
}

v1::PointCloud* ResetToPointCloud(v1::Measurement* measurement) {
  ClearAllButScan(measurement);
  measurement->mutable_point_cloud()->Clear();
  return measurement->mutable_point_cloud();
}

}  // namespace driftless

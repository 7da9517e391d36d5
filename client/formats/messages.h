// Small conversions to and from the API's messages.
#pragma once

#include <cmath>
#include <string>

#include "core/geometry/pose2.h"
#include "core/table/units.h"
#include "driftless/v1/localization.pb.h"

namespace driftless {

v1::Pose2 PlanarPose(double x, double y, double yaw);
inline Pose2 PoseOf(const v1::Pose2& pose) { return {pose.x(), pose.y(), pose.yaw()}; }

v1::PointCovariance ToPointCovariance(const Eigen::Matrix2d& covariance);
Eigen::Matrix3d MatrixOf(const v1::PoseCovariance& covariance);

// Turns about x by `roll`, then about y by `pitch`, then about z by `yaw`, all on fixed axes.
v1::Pose3 SpatialPose(double x, double y, double z, double roll, double pitch, double yaw);

// Of an Estimate or a TrajectoryPose. What it does not know is zero.
template <typename Pose>
v1::Pose3 SpatialPoseOf(const Pose& pose) {
  const v1::Pose2& planar = pose.map_from_body();
  return SpatialPose(planar.x(), planar.y(), pose.height().z(), pose.attitude().roll(),
                     pose.attitude().pitch(), planar.yaw());
}

struct MatrixPose {
  Eigen::Matrix3d rotation = Eigen::Matrix3d::Identity();
  Eigen::Vector3d translation = Eigen::Vector3d::Zero();
};

// As the API has it, for the length of a quaternion.
inline constexpr double kUnitTolerance = 0.01;

// The rotation is NaN if the quaternion is not of unit length.
MatrixPose ToMatrixPose(const v1::Pose3& pose);
v1::Pose3 ToSpatialPose(const MatrixPose& pose);

v1::Pose3 Compose(const v1::Pose3& a_from_b, const v1::Pose3& b_from_c);
v1::Pose3 Inverted(const v1::Pose3& a_from_b);

// The direction of the body's x axis, seen from above.
double YawOf(const v1::Pose3& pose);

// Seen from above. Yaw is zero for a position alone.
Pose2 PlanarPoseOf(const v1::Odometry& odometry);

// "local", "tracking" or "lost".
std::string StateWord(v1::TrackingState state);
// Such as "awaiting heading" and "clock offset -0.08". Empty for no reason.
std::string ReasonWords(v1::StateReason reason);
std::string FindingWords(const v1::Finding& finding);
// Such as "2.5 s and 1.2 m".
std::string SinceWords(const v1::SinceConfirmed& since);
// The estimate's reason and findings, between commas.
std::string Remarks(const v1::Estimate& estimate);

// Empties `measurement` but for the buffers of its scan, which the caller must fill again.
v1::RangeScan* ResetToRangeScan(v1::Measurement* measurement);
v1::PointCloud* ResetToPointCloud(v1::Measurement* measurement);

}  // namespace driftless

// Small conversions to and from the API's messages.
#pragma once

#include <cmath>
#include <string>

#include "core/geometry/pose2.h"
#include "driftless/v1/localization.pb.h"

namespace driftless {

v1::Pose2 PlanarPose(double x, double y, double yaw);
inline Pose2 PoseOf(const v1::Pose2& pose) { return {pose.x(), pose.y(), pose.yaw()}; }

Eigen::Matrix3d MatrixOf(const v1::PoseCovariance& covariance);

// Turns about x by `roll`, then about y by `pitch`, then about z by `yaw`, all on fixed axes.
v1::Pose3 SpatialPose(double x, double y, double z, double roll, double pitch, double yaw);

v1::Pose3 Compose(const v1::Pose3& a_from_b, const v1::Pose3& b_from_c);
v1::Pose3 Inverted(const v1::Pose3& a_from_b);

// The direction of the body's x axis, seen from above.
double YawOf(const v1::Pose3& pose);

// Seen from above. Yaw is zero for a position alone.
Pose2 PlanarPoseOf(const v1::Odometry& odometry);

// "local", "tracking" or "lost".
std::string StateWord(v1::TrackingState state);

// Keeps the sign, so that the server sees a negative sigma for what it is.
inline double VarianceOf(double sigma) { return sigma * std::abs(sigma); }

// Empties `measurement` but for the buffers of its scan, which the caller must fill again.
v1::RangeScan* ResetToRangeScan(v1::Measurement* measurement);
v1::PointCloud* ResetToPointCloud(v1::Measurement* measurement);

}  // namespace driftless

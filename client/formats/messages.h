// Small conversions for the readers, the writers and the simulator.
#pragma once

#include <cmath>

#include "driftless/v1/measurement.pb.h"

namespace driftless {

v1::Pose2 PlanarPose(double x, double y, double yaw);

// Turns about x by `roll`, then about y by `pitch`, then about z by `yaw`, all on fixed axes.
v1::Pose3 SpatialPose(double x, double y, double z, double roll, double pitch, double yaw);

v1::Pose3 Compose(const v1::Pose3& a_from_b, const v1::Pose3& b_from_c);
v1::Pose3 Inverted(const v1::Pose3& a_from_b);

// The direction of the body's x axis, seen from above.
double YawOf(const v1::Pose3& pose);

// Seen from above. Yaw is zero for a position alone.
v1::Pose2 PlanarPoseOf(const v1::Odometry& odometry);

// Keeps the sign, so that the server sees a negative sigma for what it is.
inline double VarianceOf(double sigma) { return sigma * std::abs(sigma); }

// Empties `measurement` but for the buffers of its scan, which the caller must fill again.
v1::RangeScan* ResetToRangeScan(v1::Measurement* measurement);
v1::PointCloud* ResetToPointCloud(v1::Measurement* measurement);

}  // namespace driftless

// How a fix relates to a pose. Sessions and maps share this, so that they weigh a fix alike.
//
// Most of a receiver's error is an offset that moves slowly, so a hundred fixes are worth little
// more than one. The offset is in units of each fix's own sigma, which makes it a unit Gaussian.
#pragma once

#include <Eigen/Core>

#include "core/seam/evidence.h"

namespace driftless {

// The correlation between the offsets at two times.
double FixOffsetPersistence(absl::Duration apart);

// Whitened: a unit Gaussian, given the true pose and offset. The third row is zero without a yaw.
struct FixResidual {
  Eigen::Vector3d residual;
  Eigen::Matrix3d of_pose;
  Eigen::Matrix3d of_offset;
};

FixResidual CompareFix(const Fix& fix, const Pose2& map_from_carrier,
                       const Eigen::Vector3d& offset);

// Whether both axes of the position were measured.
bool HasPosition(const Fix& fix);

// The carrier's pose by this fix alone, which must have a position and a yaw.
UncertainPose CarrierPose(const Fix& fix);

}  // namespace driftless

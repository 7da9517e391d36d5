// How a fix relates to a pose. Sessions and maps share this, so that they weigh a fix alike.
//
// Most of a receiver's error is an offset that moves slowly, so a hundred fixes are worth little
// more than one. The offset is in units of each fix's own sigma, which makes it a unit Gaussian.
#pragma once

#include <Eigen/Core>

#include "core/seam/evidence.h"
#include "core/seam/sensor_model.h"

namespace driftless {

// The correlation between the offsets at two times.
double FixOffsetPersistence(absl::Duration apart);

// The larger of the factors by which `a` is wider than `b` along some axis.
double SigmaRatio(const Eigen::Matrix2d& a, const Eigen::Matrix2d& b);

// How much of its offset a fix shares with the one before, time aside, given their covariances.
// Where one is much coarser, as a start pose is beside a receiver's fix, it has the finer one's
// error and more of its own.
double SharedFixOffset(const Eigen::Matrix2d& a, const Eigen::Matrix2d& b);

// Whitened: a unit Gaussian, given the true pose and offset. The third row is zero without a yaw.
struct FixResidual {
  Eigen::Vector3d residual;
  Eigen::Matrix3d of_pose;
  Eigen::Matrix3d of_offset;
};

FixResidual CompareFix(const Fix& fix, const Pose2& map_from_carrier,
                       const Eigen::Vector3d& offset);

// Of the antenna's position along the body's axes, by ReceiverModel::calibration.
Eigen::Matrix<double, 2, 3> CalibrationJacobian(const Fix& fix);

// The fix as a receiver would have stated it that knew `model`.
Fix Restate(Fix fix, const ReceiverModel& model);

inline Eigen::Matrix2d PositionCovariance(const Fix& fix) {
  return fix.map_from_antenna.covariance.topLeftCorner<2, 2>();
}
// Along the longer axis.
double PositionSigma(const Fix& fix);

// Whether both axes of the position were measured.
bool HasPosition(const Fix& fix);

// The carrier's pose by this fix alone, which must have a position and a yaw.
UncertainPose CarrierPose(const Fix& fix);

}  // namespace driftless

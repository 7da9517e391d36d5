#include "core/seam/fix_model.h"

#include <Eigen/LU>

namespace driftless {
namespace {

// The share of a fix's variance that is offset. Atmosphere and orbit errors, which change over
// minutes, dwarf a GNSS receiver's own noise.
constexpr double kOffsetShare = 0.9;
constexpr absl::Duration kOffsetCorrelationTime = absl::Seconds(100);

}  // namespace

double FixOffsetPersistence(absl::Duration apart) {
  return std::exp(-absl::FDivDuration(absl::AbsDuration(apart), kOffsetCorrelationTime));
}

FixResidual CompareFix(const Fix& fix, const Pose2& map_from_carrier,
                       const Eigen::Vector3d& offset) {
  const UncertainPose expected = UncertainPose{map_from_carrier} * fix.carrier_from_antenna;
  Eigen::Matrix3d stated = fix.map_from_antenna.covariance;
  if (!fix.has_yaw) stated(2, 2) = 1;
  // The whitener is lower triangular, so its first two rows know nothing of the yaw.
  Eigen::Matrix3d whitener =
      Whitener(Eigen::Matrix3d((1 - kOffsetShare) * stated + expected.covariance));
  if (!fix.has_yaw) whitener.row(2).setZero();

  FixResidual result;
  result.of_pose = whitener * ComposeJacobianLeft(map_from_carrier, fix.carrier_from_antenna.mean);
  result.of_offset = std::sqrt(kOffsetShare) * whitener * Whitener(stated).inverse();
  result.residual =
      whitener * Difference(expected.mean, fix.map_from_antenna.mean) + result.of_offset * offset;
  return result;
}

bool HasPosition(const Fix& fix) {
  return MajorSigma(fix.map_from_antenna.covariance.topLeftCorner<2, 2>()) < kUnmeasuredSigma / 2;
}

UncertainPose CarrierPose(const Fix& fix) {
  return fix.map_from_antenna * Inverse(fix.carrier_from_antenna);
}

}  // namespace driftless

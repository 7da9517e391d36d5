#include "core/seam/fix_model.h"

#include <Eigen/LU>
#include <algorithm>

namespace driftless {
namespace {

constexpr absl::Duration kOffsetCorrelationTime = absl::Seconds(100);
// Sigmas that differ by more than this ratio are of another source, or another kind of fix.
constexpr double kOtherSourceRatio = 1.5;

}  // namespace

double FixOffsetPersistence(absl::Duration apart) {
  return std::exp(-absl::FDivDuration(absl::AbsDuration(apart), kOffsetCorrelationTime));
}

double SigmaRatio(const Eigen::Matrix2d& a, const Eigen::Matrix2d& b) {
  const Eigen::Matrix2d whitener = Whitener(b);
  return MajorSigma(whitener * a * whitener.transpose());
}

double SharedFixOffset(const Eigen::Matrix2d& a, const Eigen::Matrix2d& b) {
  if (a == b) return 1;
  const double ratio = std::max(SigmaRatio(a, b), SigmaRatio(b, a));
  return ratio > kOtherSourceRatio ? 1 / ratio : 1;
}

FixResidual CompareFix(const Fix& fix, const Pose2& map_from_carrier,
                       const Eigen::Vector3d& offset) {
  const UncertainPose expected = UncertainPose{map_from_carrier} * fix.carrier_from_antenna;
  Eigen::Matrix3d stated = fix.map_from_antenna.covariance;
  if (!fix.has_yaw) stated(2, 2) = 1;
  Eigen::Matrix3d white = fix.white_share * stated;
  white(2, 2) = (1 - kFixOffsetShare) * stated(2, 2);
  // The whitener is lower triangular, so its first two rows know nothing of the yaw.
  Eigen::Matrix3d whitener = Whitener(Eigen::Matrix3d(white + expected.covariance));
  if (!fix.has_yaw) whitener.row(2).setZero();

  FixResidual result;
  result.of_pose = whitener * ComposeJacobianLeft(map_from_carrier, fix.carrier_from_antenna.mean);
  result.of_offset = std::sqrt(kFixOffsetShare) * whitener * Whitener(stated).inverse();
  result.residual =
      whitener * Difference(expected.mean, fix.map_from_antenna.mean) + result.of_offset * offset;
  return result;
}

Eigen::Matrix<double, 2, 3> CalibrationJacobian(const Fix& fix) {
  Eigen::Matrix<double, 2, 3> jacobian;
  jacobian << Eigen::Matrix2d::Identity(), -fix.velocity;
  return jacobian;
}

Fix Restate(Fix fix, const ReceiverModel& model) {
  if (!HasPosition(fix)) return fix;
  // However poor, it still has a position.
  const double scale = std::min(model.offset_scale, 0.49 * kUnmeasuredSigma / PositionSigma(fix));
  fix.map_from_antenna.covariance.topLeftCorner<2, 2>() *= scale * scale;
  fix.white_share *= std::pow(model.white_scale / model.offset_scale, 2);
  const Eigen::Vector2d arm = CalibrationJacobian(fix) * model.calibration;
  fix.carrier_from_antenna.mean = fix.carrier_from_antenna.mean * Pose2{arm.x(), arm.y(), 0};
  return fix;
}

double PositionSigma(const Fix& fix) { return MajorSigma(PositionCovariance(fix)); }

bool HasPosition(const Fix& fix) { return PositionSigma(fix) < kUnmeasuredSigma / 2; }

UncertainPose CarrierPose(const Fix& fix) {
  return fix.map_from_antenna * Inverse(fix.carrier_from_antenna);
}

}  // namespace driftless

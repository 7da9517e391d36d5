#include "core/seam/anchor_prior.h"

#include <Eigen/Cholesky>

namespace driftless {

void AnchorPrior::Move(const Pose2& new_from_old) {
  const Eigen::Matrix2d rotation = new_from_old.rotation();
  mean.head<3>() = (new_from_old * pose()).vector();
  covariance.topRows<2>() = (rotation * covariance.topRows<2>()).eval();
  covariance.leftCols<2>() = (covariance.leftCols<2>() * rotation.transpose()).eval();
}

AnchorPrior::SystematicMatrix AnchorPrior::SystematicWhitener() const {
  // Beside a prior variance of one, this is nothing.
  constexpr double kFloor = 1e-9;
  const Eigen::LLT<SystematicMatrix> factor(
      covariance.bottomRightCorner<kSystematicCount, kSystematicCount>() +
      kFloor * SystematicMatrix::Identity());
  if (factor.info() != Eigen::Success) return SystematicMatrix::Identity();
  return factor.matrixL().solve(SystematicMatrix::Identity());
}

AnchorPrior::PoseGivenDrift AnchorPrior::Conditional() const {
  const SystematicMatrix whitener = SystematicWhitener();
  const Eigen::Matrix<double, 3, kSystematicCount> explained =
      covariance.topRightCorner<3, kSystematicCount>() * whitener.transpose();
  const Eigen::Matrix<double, 3, kSystematicCount> slope = explained * whitener;
  // The floor keeps what is left positive where the drift explains everything.
  const Eigen::Matrix3d rest = covariance.topLeftCorner<3, 3>() -
                               explained * explained.transpose() + FrameOrigin({}).covariance;
  return {{Pose2::FromVector(mean.head<3>() - slope * mean.tail<kSystematicCount>()),
           (rest + rest.transpose()) / 2},
          slope};
}

}  // namespace driftless

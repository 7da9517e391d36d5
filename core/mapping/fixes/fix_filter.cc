#include "core/mapping/fixes/fix_filter.h"

#include <Eigen/Cholesky>
#include <Eigen/LU>
#include <algorithm>

#include "core/geometry/gates.h"

namespace driftless {
namespace {

// What a vehicle does in a second while its odometry is stalled: sigmas in m/s and radians.
constexpr double kStallAcceleration = 1;
constexpr double kStallTurn = 0.3;
// A heading with this variance is any heading.
constexpr double kAnyHeadingVariance = 1;
// A stall began at most this many seconds before the fix that shows it.
constexpr double kLongestUnseenStall = 5;
// A vehicle whose wheels spin still creeps, by this share of what they turn.
constexpr double kCreepShare = 0.1;

}  // namespace

FixFilter::Prediction::Fit FixFilter::Prediction::Compare(const SensorMode& mode,
                                                          double persistence) const {
  const Eigen::Matrix2d fresh = mode.offset_scale() * of_offset;
  Eigen::Matrix<double, 2, 4> jacobian;
  jacobian << Eigen::Matrix2d::Identity(), persistence * fresh;
  const Eigen::Vector2d residual = jacobian * mean;
  const Eigen::Matrix2d innovation = jacobian * covariance * jacobian.transpose() +
                                     (1 - persistence * persistence) * fresh * fresh.transpose() +
                                     mode.white_scale() * mode.white_scale() * white;
  const double surprise = residual.dot(innovation.inverse() * residual);
  return {-(surprise + std::log(4 * kPi * kPi * innovation.determinant())) / 2, surprise,
          innovation.trace() / 2};
}

FixFilter::FixFilter(const UncertainPose& pose) {
  mean_.head<3>() = pose.mean.vector();
  covariance_.topLeftCorner<3, 3>() = pose.covariance;
  covariance_.diagonal().segment<kCalibration - kSystematic>(kSystematic).setOnes();
  covariance_(kSlip, kSlip) = 1;
}

void FixFilter::Move(std::span<const TimedMotion> motions, const DriftModel& drift,
                     FixVerdict& verdict) {
  double seconds = 0;
  for (const TimedMotion& timed : motions) {
    const Motion& motion = timed.motion;
    seconds += timed.seconds;
    if (verdict.mode.fault == SensorFault::kWheelspin) {
      const double creep = kCreepShare * motion.distance;
      Drive({{0, 0, motion.start_from_end.yaw}},
            Eigen::Vector3d(creep * creep, creep * creep,
                            motion.covariance(2, 2) + motion.turn * motion.turn)
                .asDiagonal());
      verdict.speed = motion.distance / std::max(timed.seconds, 0.1);
      continue;
    }
    // The map takes slip for a random walk. But a wide offset is one too, and only its steadiness
    // tells slip from that. A good receiver's own filter makes steady errors, so there it must not.
    FixVerdict rest = verdict;
    if (verdict.mode.offset_level > 0) rest.mode.slip_level = 0;
    Slip(timed, verdict.mode.Model().slip - rest.mode.Model().slip);
    Drive(motion, rest.Slack(timed, &timed == &motions.front(), /*is_last=*/false));
    const SystematicVector persistence = Persistence(drift, motion.distance);
    for (int i = 0; i < kSystematicCount; ++i) Fade(kSystematic + i, persistence[i]);
  }
  if (verdict.mode.fault == SensorFault::kStalledOdometry)
    Coast(std::min(seconds, kLongestUnseenStall), verdict);
}

void FixFilter::Slip(const TimedMotion& timed, double sigma) {
  Fade(kSlip, std::exp(-timed.seconds / SensorModel::kSlipSeconds));
  if (sigma == 0) return;
  const Eigen::Vector2d way = sigma * Rotation(mean_[2]) * timed.motion.start_from_end.position();
  mean_.head<2>() += way * mean_[kSlip];
  covariance_.topRows<2>() += way * covariance_.row(kSlip);
  covariance_.leftCols<2>() += covariance_.col(kSlip) * way.transpose();
}

void FixFilter::Drive(const Motion& motion, const Eigen::Matrix3d& slack) {
  const Pose2 start = Pose2::FromVector(mean_.head<3>());
  const Pose2 step = motion.Corrected(systematic());
  const Eigen::Matrix3d turn = ComposeJacobianRight(start);
  Eigen::Matrix<double, 3, kOffset> jacobian;
  jacobian << ComposeJacobianLeft(start, step), turn * motion.sensitivity;

  mean_.head<3>() = (start * step).vector();
  const Eigen::Matrix<double, kSize, 3> moved =
      covariance_.leftCols<kOffset>().lazyProduct(jacobian.transpose());
  const Eigen::Matrix3d own =
      jacobian * moved.topRows<kOffset>() + turn * (motion.covariance + slack) * turn.transpose();
  covariance_.leftCols<3>() = moved;
  covariance_.topRows<3>() = moved.transpose();
  covariance_.topLeftCorner<3, 3>() = (own + own.transpose()) / 2;
}

void FixFilter::Coast(double seconds, FixVerdict& verdict) {
  const double change = kStallAcceleration * kStallAcceleration * seconds;
  covariance_.diagonal().segment<2>(kFault).array() += change;
  mean_.head<2>() += seconds * mean_.segment<2>(kFault);
  covariance_.topRows<2>() += seconds * covariance_.middleRows<2>(kFault);
  covariance_.leftCols<2>() += seconds * covariance_.middleCols<2>(kFault);
  verdict.speed = std::sqrt(mean_.segment<2>(kFault).squaredNorm() + covariance_(kFault, kFault));
  verdict.jump = seconds * verdict.speed;
  verdict.turn = std::sqrt(
      std::clamp(kAnyHeadingVariance - covariance_(2, 2), 0.0, kStallTurn * kStallTurn * seconds));
  covariance_(2, 2) += verdict.turn * verdict.turn;
}

void FixFilter::Relocate(double sigma, double turn, double sigma_turn) {
  mean_[2] = WrapAngle(mean_[2] + turn);
  covariance_.diagonal().head<3>() += Eigen::Vector3d(sigma, sigma, sigma_turn).cwiseAbs2();
}

void FixFilter::BeginFault(double sigma) {
  mean_.segment<2>(kFault).setZero();
  covariance_.middleRows<2>(kFault).setZero();
  covariance_.middleCols<2>(kFault).setZero();
  covariance_.diagonal().segment<2>(kFault).setConstant(sigma * sigma);
}

void FixFilter::BelieveDisplacement() {
  mean_.head<2>() += displacement();
  covariance_.topRows<2>() += covariance_.middleRows<2>(kFault);
  covariance_.leftCols<2>() += covariance_.middleCols<2>(kFault);
  BeginFault(0);
}

void FixFilter::BeginCalibrating(const Eigen::Vector3d& mean, const Eigen::Vector3d& sigma,
                                 const Fix& last) {
  Eigen::Matrix<double, kSize, 3> spread = decltype(spread)::Zero();
  spread.topRows<2>() =
      -Rotation(mean_[2] + last.carrier_from_antenna.mean.yaw) * CalibrationJacobian(last);
  spread.middleRows<3>(kCalibration).setIdentity();
  mean_ += spread * mean;
  covariance_ += (spread * sigma.cwiseAbs2().asDiagonal()).lazyProduct(spread.transpose());
}

FixFilter::Antenna FixFilter::Locate(const Fix& fix, double age, const FixVerdict& verdict) const {
  const Eigen::Matrix2d rotation = Rotation(mean_[2]);
  const UncertainPose& carried = fix.carrier_from_antenna;
  const Eigen::Matrix<double, 2, 3> of_calibration =
      rotation * carried.mean.rotation() * CalibrationJacobian(fix);
  const Eigen::Vector2d arm = rotation * carried.mean.position() + of_calibration * calibration();

  Antenna antenna{mean_.head<2>() + arm, decltype(Antenna::jacobian)::Zero(),
                  rotation * carried.covariance.topLeftCorner<2, 2>() * rotation.transpose()};
  antenna.covariance *= std::pow(verdict.mode.drift_scale(), 2);
  antenna.covariance.diagonal().array() += std::pow(verdict.speed * age, 2);
  antenna.jacobian.leftCols<2>().setIdentity();
  antenna.jacobian.col(2) = Perpendicular(arm);
  antenna.jacobian.middleCols<3>(kCalibration) = of_calibration;
  if (verdict.mode.fault == SensorFault::kFixesDisplaced) {
    antenna.position += mean_.segment<2>(kFault);
    antenna.jacobian.middleCols<2>(kFault).setIdentity();
  }
  return antenna;
}

FixFilter::Prediction FixFilter::Predict(const Fix& fix, double age,
                                         const FixVerdict& verdict) const {
  const Antenna antenna = Locate(fix, age, verdict);
  const UncertainPose& stated = fix.map_from_antenna;
  const Eigen::Matrix<double, 2, kSize> cross = antenna.jacobian.lazyProduct(covariance_);
  Prediction prediction;
  prediction.mean << antenna.position - stated.mean.position(), mean_.segment<2>(kOffset);
  prediction.covariance << cross.lazyProduct(antenna.jacobian.transpose()) + antenna.covariance,
      cross.middleCols<2>(kOffset), cross.middleCols<2>(kOffset).transpose(),
      covariance_.block<2, 2>(kOffset, kOffset);
  const Eigen::Matrix2d position = stated.covariance.topLeftCorner<2, 2>();
  prediction.of_offset = std::sqrt(kFixOffsetShare) * Whitener(position).inverse();
  prediction.white = fix.white_share * position;
  prediction.yaw_error = WrapAngle(mean_[2] + fix.carrier_from_antenna.mean.yaw - stated.mean.yaw);
  prediction.yaw_variance =
      covariance_(2, 2) + stated.covariance(2, 2) + fix.carrier_from_antenna.covariance(2, 2);
  return prediction;
}

void FixFilter::Observe(const Fix& fix, double age, const FixVerdict& verdict, double persistence) {
  for (int i = 0; i < 3; ++i) Fade(kOffset + i, persistence);
  const UncertainPose& stated = fix.map_from_antenna;
  if (fix.has_yaw && verdict.uses_yaw) {
    Eigen::Matrix<double, 1, kSize> jacobian = decltype(jacobian)::Zero();
    jacobian[2] = 1;
    jacobian[kOffset + 2] = std::sqrt(kFixOffsetShare * stated.covariance(2, 2));
    using Scalar = Eigen::Matrix<double, 1, 1>;
    Fuse<1>(Scalar(WrapAngle(jacobian.dot(mean_) + fix.carrier_from_antenna.mean.yaw -
                             stated.mean.yaw)),
            jacobian,
            Scalar((1 - kFixOffsetShare) * stated.covariance(2, 2) +
                   fix.carrier_from_antenna.covariance(2, 2)));
  }
  if (!verdict.uses_position) return;
  Antenna antenna = Locate(fix, age, verdict);
  const Eigen::Matrix2d position = stated.covariance.topLeftCorner<2, 2>();
  const Eigen::Matrix2d of_offset =
      verdict.mode.offset_scale() * std::sqrt(kFixOffsetShare) * Whitener(position).inverse();
  antenna.jacobian.middleCols<2>(kOffset) = of_offset;
  Fuse<2>(
      antenna.position - stated.mean.position() + of_offset * mean_.segment<2>(kOffset),
      antenna.jacobian,
      std::pow(verdict.mode.white_scale(), 2) * fix.white_share * position + antenna.covariance);
}

Eigen::Vector3d FixFilter::SignificantCalibration() const {
  const Eigen::Matrix3d own = covariance_.block<3, 3>(kCalibration, kCalibration);
  const bool significant = !own.isZero(0) && SquaredMahalanobis(calibration(), own) > 2 * kPoseGate;
  return significant ? calibration() : Eigen::Vector3d::Zero();
}

UncertainPose FixFilter::PoseGivenCalibration() const {
  const Eigen::Matrix3d own = covariance_.block<3, 3>(kCalibration, kCalibration);
  UncertainPose given = pose();
  if (own.isZero(0)) return given;
  const Eigen::Matrix3d shared = covariance_.block<3, 3>(0, kCalibration);
  given.covariance -= shared * own.inverse() * shared.transpose();
  return given;
}

void FixFilter::Fade(int index, double persistence) {
  mean_[index] *= persistence;
  covariance_.row(index) *= persistence;
  covariance_.col(index) *= persistence;
  covariance_(index, index) += 1 - persistence * persistence;
}

template <int Rows>
void FixFilter::Fuse(const Eigen::Matrix<double, Rows, 1>& residual,
                     const Eigen::Matrix<double, Rows, kSize>& jacobian,
                     const Eigen::Matrix<double, Rows, Rows>& noise) {
  using Square = Eigen::Matrix<double, Rows, Rows>;
  using Tall = Eigen::Matrix<double, kSize, Rows>;
  const Tall cross = covariance_.lazyProduct(jacobian.transpose());
  const Eigen::LLT<Square> factor(jacobian.lazyProduct(cross) + noise);
  if (factor.info() != Eigen::Success) return;
  const Square whitener = Square(factor.matrixL()).inverse();
  // In this form the covariance stays exactly symmetric.
  const Tall root = cross.lazyProduct(whitener.transpose());
  mean_ -= root * (whitener * residual);
  covariance_ -= root.lazyProduct(root.transpose());
}

}  // namespace driftless

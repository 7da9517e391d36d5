#include "core/session/live_filter.h"

#include <Eigen/LU>
#include <algorithm>

#include "core/algebra/dense_kernels.h"
#include "core/geometry/gates.h"
#include "core/seam/fix_model.h"

namespace driftless {

LiveFilter::LiveFilter(const SessionInfo& info, const UncertainPose& pose, int64_t frame,
                       bool in_map_frame)
    : drift_(info.drift),
      state_{.frame = frame, .in_map_frame = in_map_frame, .sensors = info.sensors} {
  Start(pose);
}

void LiveFilter::Start(const UncertainPose& pose) {
  state_.mean.setZero(Correction::kLandmarks);
  state_.mean.head<3>() = pose.mean.vector();
  state_.covariance.setIdentity(Correction::kLandmarks, Correction::kLandmarks);
  state_.covariance.topLeftCorner<3, 3>() = pose.covariance;
  state_.tracks.clear();
  state_.fixes = {};
}

void LiveFilter::Replace(const UncertainPose& map_from_body) {
  Start(map_from_body);
  if (!std::exchange(state_.in_map_frame, true)) state_.frame = kAbsoluteFrame;
  state_.lost = false;
}

UncertainPose LiveFilter::pose() const {
  return {Pose2::FromVector(state_.mean.head<3>() + state_.fixes.shift),
          state_.covariance.topLeftCorner<3, 3>() + state_.fixes.spread};
}

bool LiveFilter::fixes_disputed() const {
  return state_.fixes.fault != SensorFault::kNone ||
         state_.fixes.spread.topLeftCorner<2, 2>().trace() >
             3 * state_.covariance.topLeftCorner<2, 2>().trace();
}

AnchorPrior LiveFilter::ToPrior() const {
  AnchorPrior prior = AnchorPrior::From(state_);
  prior.mean.head<3>() = pose().mean.vector();
  prior.covariance.topLeftCorner<3, 3>() = pose().covariance;
  return prior;
}

void LiveFilter::Move(const Motion& motion, absl::Duration duration) {
  Eigen::MatrixXd& covariance = state_.covariance;
  const Pose2 start = Pose2::FromVector(state_.mean.head<3>());
  const Pose2 step = motion.Corrected(systematic());
  const Eigen::Matrix3d turn = ComposeJacobianRight(start);
  constexpr int kInputs = 3 + kSystematicCount;
  Eigen::Matrix<double, 3, kInputs> jacobian;
  jacobian << ComposeJacobianLeft(start, step), turn * motion.sensitivity;

  state_.mean.head<3>() = (start * step).vector();
  for (auto column : covariance.colwise()) {
    column.head<3>() = (jacobian * column.head<kInputs>()).eval();
  }
  const double seconds = absl::ToDoubleSeconds(duration);
  Eigen::Matrix3d noise = motion.covariance + state_.sensors.ExtraDrift(motion, seconds);
  // As a random walk, which is as wide as the motion itself by the time of the next correction.
  noise.diagonal().head<2>().array() += std::pow(state_.fixes.unmeasured_speed, 2) * seconds;
  const Eigen::Matrix3d own = covariance.topLeftCorner<3, kInputs>() * jacobian.transpose() +
                              turn * noise * turn.transpose();
  const int rest = covariance.rows() - 3;
  covariance.bottomLeftCorner(rest, 3) = covariance.topRightCorner(3, rest).transpose();
  covariance.topLeftCorner<3, 3>() = (own + own.transpose()) / 2;

  const SystematicVector persistence = Persistence(drift_, motion.distance);
  for (int i = 0; i < kSystematicCount; ++i)
    state_.Fade(Correction::kSystematic + i, persistence[i]);
  const double offset_persistence = FixOffsetPersistence(duration);
  for (int i = 0; i < 3; ++i) state_.Fade(Correction::kFixOffset + i, offset_persistence);
}

std::optional<double> LiveFilter::Observe(const Step& step) {
  squared_innovation_ = degrees_of_freedom_ = 0;
  for (const Fix& fix : step.fixes) ObserveFix(fix);
  for (const TrackObservation& observation : step.tracks) {
    const auto known = std::ranges::find(state_.tracks, observation.track);
    if (known == state_.tracks.end()) continue;
    ObserveTrack(observation, Correction::kLandmarks + 2 * (known - state_.tracks.begin()));
  }
  if (degrees_of_freedom_ == 0) return std::nullopt;
  return squared_innovation_ / degrees_of_freedom_;
}

void LiveFilter::ObserveFix(const Fix& fix) {
  const auto compare = [&](const Fix& taken) {
    return CompareFix(taken, Pose2::FromVector(state_.mean.head<3>()),
                      state_.mean.segment<3>(Correction::kFixOffset));
  };
  if (state_.frame == kAbsoluteFrame) {
    if (state_.fixes.fault == SensorFault::kFixesDisplaced) return;
    Fix restated = Restate(fix, state_.sensors.receiver);
    restated.has_yaw &= !state_.fixes.course_as_heading;
    const FixResidual r = compare(restated);
    Fuse<3, 3>(r.residual, r.of_pose, r.of_offset, Correction::kFixOffset,
               Eigen::Matrix3d::Identity());
  } else if (fix.has_yaw && HasPosition(fix)) {
    // The map will do the same, but the very first reply should already be in its frame.
    Start(CarrierPose(fix));
    const FixResidual r = compare(fix);
    const Eigen::Matrix3d with_offset = -r.of_pose.inverse() * r.of_offset;
    state_.covariance.block<3, 3>(0, Correction::kFixOffset) = with_offset;
    state_.covariance.block<3, 3>(Correction::kFixOffset, 0) = with_offset.transpose();
    state_.frame = kAbsoluteFrame;
    state_.in_map_frame = true;
    state_.lost = false;
  }
}

void LiveFilter::ObserveTrack(const TrackObservation& observation, int offset) {
  const UncertainPoint& seen = observation.landmark.position;
  const Eigen::Matrix2d unturn = Rotation(-state_.mean[2]);
  const Eigen::Vector2d expected =
      unturn * (state_.mean.segment<2>(offset) - state_.mean.head<2>());
  const Eigen::Matrix2d whitener = Whitener(seen.covariance);
  Eigen::Matrix<double, 2, 3> of_pose;
  of_pose << -unturn, -Perpendicular(expected);
  Fuse<2, 2>(whitener * (expected - seen.mean), whitener * of_pose, whitener * unturn, offset,
             whitener * observation.Weighted().covariance * whitener.transpose());
}

template <int Rows, int Columns>
void LiveFilter::Fuse(const Eigen::Matrix<double, Rows, 1>& residual,
                      const Eigen::Matrix<double, Rows, 3>& of_pose,
                      const Eigen::Matrix<double, Rows, Columns>& of_block, int block,
                      const Eigen::Matrix<double, Rows, Rows>& noise) {
  using Square = Eigen::Matrix<double, Rows, Rows>;
  using Tall = Eigen::Matrix<double, Eigen::Dynamic, Rows>;
  Eigen::MatrixXd& covariance = state_.covariance;
  const Tall cross = covariance.leftCols<3>().lazyProduct(of_pose.transpose()) +
                     covariance.middleCols<Columns>(block).lazyProduct(of_block.transpose());
  const Square expected =
      of_pose * cross.template topRows<3>() + of_block * cross.template middleRows<Columns>(block);
  const double surprise = residual.dot((expected + Square::Identity()).inverse() * residual);
  squared_innovation_ += std::min(surprise, kPoseGate);
  degrees_of_freedom_ += (of_pose.rowwise().squaredNorm().array() > 0).count();
  if (surprise > kPoseGate) return;
  const Square precision = (expected + noise).inverse();
  const Tall gain = cross.lazyProduct((precision + precision.transpose()) / 2);
  state_.mean -= gain.lazyProduct(residual);
  const Eigen::Matrix<double, Rows, Eigen::Dynamic> across = cross.transpose();
  SubtractProduct(gain.data(), across.data(), gain.rows(), Rows, gain.rows(), covariance.data());
}

}  // namespace driftless

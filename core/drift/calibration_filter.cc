#include "core/drift/calibration_filter.h"

#include <Eigen/LU>
#include <algorithm>

#include "core/geometry/gates.h"

namespace driftless {
namespace {

// How far from zero each mean may be before any data. Positions alone cannot tell the mounting yaw
// from the heading, so the last is also what the model is then left with.
constexpr std::array<double, kSystematicCount> kMeanPriorSigmas = {0.2, 0.05, 0.2, 0.04};
constexpr double kRoughYawSigma = 0.3;
// An innovation past this squared distance is a jump.
constexpr double kJumpGate = 25;

// The state is the pose, each systematic error less its mean, and each mean less the model's.
class TruthFollower {
 public:
  TruthFollower(const DriftModel& model, const TruthNoise& noise, SystematicLearning learning)
      : model_(model), noise_(noise), learning_(learning) {
    for (int i = 0; i < kSystematicCount; ++i) {
      variances_[i] = std::pow(model.systematic[i].sigma, 2);
      if (learning == SystematicLearning::kNone) continue;
      state_[kMeans + i] = -model.systematic[i].mean;
      covariance_(kMeans + i, kMeans + i) = std::pow(kMeanPriorSigmas[i], 2);
    }
  }

  void Predict(const CalibrationSpan& span) {
    if (span.link != SpanLink::kJoined) Restart(span);
    const Motion& motion = span.motion();
    const Pose2 start = Pose2::FromVector(state_.head<3>());
    const Pose2 step = motion.Corrected(state_.segment<4>(kErrors) + state_.tail<4>());
    const Eigen::Matrix3d right = ComposeJacobianRight(start);
    const Eigen::Matrix<double, 3, 4> sensitivity = right * motion.sensitivity;
    Eigen::Matrix<double, 3, kSize> jacobian;
    jacobian << ComposeJacobianLeft(start, step), sensitivity, sensitivity;

    state_.head<3>() = (start * step).vector();
    const Eigen::Matrix<double, 3, kSize> rows = jacobian.lazyProduct(covariance_);
    covariance_.topRows<3>() = rows;
    covariance_.leftCols<3>() = rows.transpose();
    covariance_.topLeftCorner<3, 3>() = rows.lazyProduct(jacobian.transpose()) +
                                        right * span.Covariance(model_) * right.transpose();

    const SystematicVector persistence = Persistence(model_, motion.distance);
    for (int i = 0; i < kSystematicCount; ++i) Fade(i, persistence[i]);
  }

  // The predicted position less the true one.
  UncertainPoint Miss(const TruthKnot& truth) const {
    return {state_.head<2>() - truth.pose.position(),
            covariance_.topLeftCorner<2, 2>() + TruthCovariance(truth).topLeftCorner<2, 2>()};
  }

  // Takes in the first `Rows` of x, y and yaw. Returns the cost.
  template <int Rows>
  double Update(const TruthKnot& truth) {
    using Square = Eigen::Matrix<double, Rows, Rows>;
    const Eigen::Matrix<double, Rows, 1> innovation =
        Difference(truth.pose, Pose2::FromVector(state_.head<3>())).head<Rows>();
    const Square noise = TruthCovariance(truth).topLeftCorner<Rows, Rows>();
    auto own = covariance_.topLeftCorner<Rows, Rows>();
    const double squared = innovation.dot(Square(own + noise).inverse() * innovation);
    if (squared > kJumpGate) {
      // Just enough doubt about the pose to bring the innovation back to the gate.
      own += (1 / kJumpGate - 1 / squared) * innovation * innovation.transpose();
    }
    const Square total = own + noise;
    const Eigen::Matrix<double, kSize, Rows> cross = covariance_.leftCols<Rows>();
    const Eigen::Matrix<double, kSize, Rows> gain = cross.lazyProduct(total.inverse());
    Vector shift = gain * innovation;
    Matrix gained = gain.lazyProduct(cross.transpose());
    if (learning_ == SystematicLearning::kNone) {
      shift.tail<kSize - 3>().setZero();
      gained.bottomRightCorner<kSize - 3, kSize - 3>().setZero();
    }
    state_ += shift;
    covariance_ -= (gained + gained.transpose()) / 2;
    return (std::min(squared, kJumpGate) + std::log(total.determinant())) / 2;
  }

  void Report(FilterOutcome& outcome) const {
    for (int i = 0; i < kSystematicCount; ++i) {
      outcome.means[i] = model_.systematic[i].mean + state_[kMeans + i];
    }
    outcome.mean_variances = covariance_.diagonal().tail<4>();
  }

 private:
  static constexpr int kErrors = 3;
  static constexpr int kMeans = kErrors + kSystematicCount;
  static constexpr int kSize = kMeans + kSystematicCount;
  using Vector = Eigen::Matrix<double, kSize, 1>;
  using Matrix = Eigen::Matrix<double, kSize, kSize>;

  Eigen::Matrix3d TruthCovariance(const TruthKnot& truth) const {
    const Eigen::Vector3d slip = noise_.seconds * truth.velocity;
    Eigen::Matrix3d covariance = slip * slip.transpose();
    covariance.diagonal() += Eigen::Vector3d(noise_.position, noise_.position,
                                             truth.has_yaw ? noise_.yaw : kRoughYawSigma)
                                 .cwiseAbs2();
    return covariance;
  }

  void Restart(const CalibrationSpan& span) {
    state_.head<3>() = span.start.pose.vector();
    covariance_.topRows<3>().setZero();
    covariance_.leftCols<3>().setZero();
    covariance_.topLeftCorner<3, 3>() = TruthCovariance(span.start);
    if (span.link != SpanLink::kNewDrive) return;
    for (int i = 0; i < kSystematicCount; ++i) Fade(i, 0);
  }

  void Fade(int error, double persistence) {
    const int i = kErrors + error;
    state_[i] *= persistence;
    covariance_.row(i) *= persistence;
    covariance_.col(i) *= persistence;
    covariance_(i, i) += (1 - persistence * persistence) * variances_[error];
  }

  DriftModel model_;
  TruthNoise noise_;
  SystematicLearning learning_;
  SystematicVector variances_;
  Vector state_ = Vector::Zero();
  Matrix covariance_ = Matrix::Zero();
};

}  // namespace

FilterOutcome FollowTruth(const SpanChain& spans, const DriftModel& model, const TruthNoise& noise,
                          SystematicLearning learning) {
  TruthFollower follower(model, noise, learning);
  FilterOutcome outcome;
  SpanFit& fit = outcome.fit;
  double squared_errors = 0;
  double variances = 0;
  for (const CalibrationSpan& span : spans) {
    follower.Predict(span);
    // A span that starts from a rough yaw says nothing of the model.
    if (span.start.has_yaw || span.link == SpanLink::kJoined) {
      const UncertainPoint miss = follower.Miss(span.end);
      ++fit.spans;
      fit.seconds += span.seconds;
      fit.distance += span.motion().distance;
      fit.coverage += SquaredMahalanobis(miss.mean, miss.covariance) <= kEllipse95 ? 1 : 0;
      squared_errors += miss.mean.squaredNorm();
      variances += miss.covariance.trace();
    }
    outcome.cost += span.end.has_yaw ? follower.Update<3>(span.end) : follower.Update<2>(span.end);
  }
  follower.Report(outcome);
  if (std::ranges::none_of(spans, [](const CalibrationSpan& span) { return span.end.has_yaw; })) {
    // Whatever was learned of it came from the rough yaws.
    outcome.means[kMountYaw] = 0;
    outcome.mean_variances[kMountYaw] = std::pow(kMeanPriorSigmas[kMountYaw], 2);
  }
  if (fit.spans == 0) return outcome;
  for (double* sum : {&fit.seconds, &fit.distance, &fit.coverage}) *sum /= fit.spans;
  fit.rms_error = std::sqrt(squared_errors / fit.spans);
  fit.spread = std::sqrt(variances / squared_errors);
  return outcome;
}

}  // namespace driftless

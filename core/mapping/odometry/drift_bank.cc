#include "core/mapping/odometry/drift_bank.h"

#include <Eigen/LU>
#include <algorithm>
#include <array>
#include <map>

#include "core/geometry/gates.h"

namespace driftless {
namespace {

// Scales with their prior probabilities.
constexpr std::array<std::pair<double, double>, 3> kPositionScales = {
    {{1, 0.95}, {2, 0.04}, {4, 0.01}}};
constexpr std::array<std::pair<double, double>, 7> kHeadingScales = {
    {{0.125, 0.05}, {0.25, 0.05}, {0.5, 0.05}, {1, 0.8}, {2, 0.03}, {4, 0.015}, {8, 0.005}}};
// The ground or the load changes about once in this many metres.
constexpr double kMetresPerChange = 2000;
constexpr double kNearlySure = 0.9;
// Errors follow Student's t with so many degrees of freedom, so that one outlier decides nothing.
constexpr double kErrorFreedom = 4;
// Evidence further off than three sigmas moves a filter less and less.
constexpr double kFullGainSurprise = 9;

bool IsWithin(const Pose2& pose, const Pose2& mean, const DriftBank::Covariance& covariance) {
  return SquaredMahalanobis(Difference(pose, mean), covariance.topLeftCorner<3, 3>()) < kPoseGate;
}

}  // namespace

Eigen::Matrix3d DriftScales::Apply(const Eigen::Matrix3d& covariance) const {
  if (covariance(2, 2) <= 0) return position * position * covariance;
  const Eigen::Matrix3d of_heading = covariance.col(2) * covariance.row(2) / covariance(2, 2);
  return position * position * covariance + (heading * heading - position * position) * of_heading;
}

DriftBank::DriftBank() {
  for (const auto& [position, p] : kPositionScales) {
    for (const auto& [heading, q] : kHeadingScales)
      filters_.push_back({{position, heading}, p * q, p * q});
  }
}

void DriftBank::Restart(const Pose2& pose, const SystematicVector& errors) {
  for (Filter& filter : filters_) {
    filter.mean << pose.vector(), errors;
    // A metre and a few degrees.
    State sigmas;
    sigmas << 1, 1, 0.1, filter.scales.Biases();
    filter.covariance = sigmas.cwiseAbs2().asDiagonal();
  }
}

void DriftBank::Move(const Motion& motion, const DriftModel& model) {
  const double changed = -std::expm1(-motion.distance / kMetresPerChange);
  const SystematicVector persistence = Persistence(model, motion.distance);
  const Filter likeliest = Likeliest();
  for (Filter& filter : filters_) {
    filter.probability += changed * (filter.prior - filter.probability);
    // One that has lost its way could never show that its scales have become the right ones.
    if (!IsWithin(likeliest.pose(), filter.pose(), filter.covariance + likeliest.covariance))
      filter.mean = likeliest.mean;

    SystematicVector kept = persistence;
    for (const int i : {kYawPerMetre, kTurnScale})
      kept[i] = 1 - (1 - kept[i]) / filter.scales.Steadiness();
    const Pose2 step = motion.Corrected(filter.mean.tail<kSystematicCount>());
    const Eigen::Matrix3d turn = ComposeJacobianRight(filter.pose());
    Covariance jacobian = Covariance::Zero();
    jacobian.topRows<3>() << ComposeJacobianLeft(filter.pose(), step), turn * motion.sensitivity;
    jacobian.diagonal().tail<kSystematicCount>() = kept;
    filter.mean.head<3>() = (filter.pose() * step).vector();
    filter.mean.tail<kSystematicCount>().array() *= kept.array();

    const Covariance carried =
        jacobian.lazyProduct(filter.covariance).eval().lazyProduct(jacobian.transpose());
    filter.covariance = (carried + carried.transpose()) / 2;
    filter.covariance.topLeftCorner<3, 3>() +=
        turn * filter.scales.Apply(motion.covariance) * turn.transpose();
    filter.covariance.diagonal().tail<kSystematicCount>().array() += 1 - kept.array().square();
  }
}

bool DriftBank::Admits(const Pose2& pose) const {
  return IsWithin(pose, Likeliest().pose(), Likeliest().covariance);
}

template <int Rows>
void DriftBank::Filter::Update(const Eigen::Matrix<double, Rows, 1>& error,
                               const Eigen::Matrix<double, Rows, 3>& of_pose,
                               const Eigen::Matrix<double, Rows, Rows>& noise) {
  using Tall = Eigen::Matrix<double, State::RowsAtCompileTime, Rows>;
  const Tall cross = covariance.leftCols<3>() * of_pose.transpose();
  const Eigen::Matrix<double, Rows, Rows> expected = of_pose * cross.template topRows<3>() + noise;
  const double surprise = error.dot(expected.inverse() * error);
  if (!(surprise >= 0 && expected.determinant() > 0)) return;
  probability *= std::pow(1 + surprise / kErrorFreedom, -(kErrorFreedom + Rows) / 2) /
                 std::sqrt(expected.determinant());
  const Tall gain = cross * expected.inverse() / std::max(1.0, surprise / kFullGainSurprise);
  mean += gain * error;
  const Covariance less = gain.lazyProduct(cross.transpose());
  covariance -= (less + less.transpose()) / 2;
}

void DriftBank::ObservePoint(const UncertainPoint& seen, const Eigen::Vector2d& point) {
  for (Filter& filter : filters_) {
    const Eigen::Matrix2d unturn = Rotation(-filter.mean[2]);
    const Eigen::Vector2d expected = unturn * (point - filter.mean.head<2>());
    Eigen::Matrix<double, 2, 3> of_pose;
    of_pose << -unturn, -Perpendicular(expected);
    filter.Update<2>(seen.mean - expected, of_pose, seen.covariance);
  }
  Normalize();
}

void DriftBank::ObserveRange(const Eigen::Vector2d& antenna, const Eigen::Vector2d& beacon,
                             double range, double variance) {
  using Scalar = Eigen::Matrix<double, 1, 1>;
  for (Filter& filter : filters_) {
    const Eigen::Vector2d arm = Rotation(filter.mean[2]) * antenna;
    const Eigen::Vector2d ray = filter.mean.head<2>() + arm - beacon;
    const Eigen::Vector2d direction = ray.normalized();
    filter.Update<1>(Scalar(range - ray.norm()),
                     {direction.x(), direction.y(), direction.dot(Perpendicular(arm))},
                     Scalar(variance));
  }
  Normalize();
}

void DriftBank::Normalize() {
  // No scale is ever ruled out for good.
  constexpr double kLeastProbability = 1e-12;
  double sum = 0;
  for (const Filter& filter : filters_) sum += filter.probability;
  for (Filter& filter : filters_) {
    filter.probability =
        sum > 0 ? std::max(filter.probability / sum, kLeastProbability) : filter.prior;
  }
}

const DriftBank::Filter& DriftBank::Likeliest() const {
  return *std::ranges::max_element(filters_, {}, &Filter::probability);
}

double DriftBank::Quantile(double DriftScales::*scale, double share) const {
  std::map<double, double> probabilities;
  for (const Filter& filter : filters_) probabilities[filter.scales.*scale] += filter.probability;
  for (const auto& [value, probability] : probabilities) {
    share -= probability;
    if (share <= 0) return value;
  }
  return probabilities.rbegin()->first;
}

DriftScales DriftBank::Scales() const {
  const auto choose = [this](double DriftScales::*scale) {
    return std::max(Quantile(scale, 0.5), std::min(1.0, Quantile(scale, kNearlySure)));
  };
  return {choose(&DriftScales::position), choose(&DriftScales::heading)};
}

}  // namespace driftless

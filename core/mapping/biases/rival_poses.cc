#include "core/mapping/biases/rival_poses.h"

#include <Eigen/Eigenvalues>
#include <algorithm>

namespace driftless {
namespace {

// The map and a filter differ a little on the same evidence. A smaller share of the filter's
// variance than this shows that the map has more.
constexpr double kOtherEvidenceShare = 0.6;

double PositionVariance(const Eigen::Matrix3d& covariance) {
  return covariance.topLeftCorner<2, 2>().trace() / 2;
}

}  // namespace

void RivalPoses::BlendInto(Correction& correction) const {
  if (rivals.empty()) return;
  // Of the other evidence, which is taken to agree with the map.
  const double precision =
      std::max(0.0, 1 / PositionVariance(correction.covariance.topLeftCorner<3, 3>()) -
                        1 / (kOtherEvidenceShare * PositionVariance(held.covariance)));
  double total = 0;
  Eigen::Vector3d mean = Eigen::Vector3d::Zero();
  Eigen::Matrix3d moment = Eigen::Matrix3d::Zero();
  for (const auto& [probability, pose] : rivals) {
    const Eigen::Vector3d apart = Difference(pose.mean, held.mean);
    const double gain = 1 / (1 + precision * PositionVariance(pose.covariance));
    const double weight =
        probability * gain * std::exp(-precision * gain * apart.head<2>().squaredNorm() / 2);
    total += weight;
    mean += weight * gain * apart;
    moment +=
        weight * gain * gain * (apart * apart.transpose() + pose.covariance - held.covariance);
  }
  if (!(total > 0) || !moment.allFinite()) return;
  mean /= total;
  // A rival that is surer than the map narrows nothing.
  const Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d> axes(moment / total -
                                                            mean * mean.transpose());
  correction.fixes.shift = mean;
  correction.fixes.spread = axes.eigenvectors() * axes.eigenvalues().cwiseMax(0).asDiagonal() *
                            axes.eigenvectors().transpose();
}

}  // namespace driftless

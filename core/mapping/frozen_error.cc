#include "core/mapping/frozen_error.h"

namespace driftless {
namespace {

// A vehicle further than this from every anchor is not using the map.
constexpr double kMapReach = 50;

}  // namespace

FrozenError::FrozenError(BiasMap& map, std::span<const SessionId> sessions) {
  for (const SessionId session : sessions) {
    for (AnchorId id{session, 0}; id.index < map.chains().anchor_count(session); ++id.index) {
      if (map.retired().Contains(id) || map.Frame(id) != map.map_frame()) continue;
      anchors_.push_back(map.Marginal(id));
      index_.Add(anchors_.size() - 1, anchors_.back().mean.position());
    }
  }
}

void FrozenError::AddTo(Correction& correction) const {
  const std::vector<int> nearest = index_.Near(correction.mean.head<2>(), kMapReach, 1);
  if (nearest.empty()) return;
  const UncertainPose& anchor = anchors_[nearest.front()];
  Eigen::Matrix<double, Eigen::Dynamic, 3> carry = Eigen::MatrixXd::Zero(correction.mean.size(), 3);
  const auto carry_point = [&](int row) {
    carry.block<2, 2>(row, 0).setIdentity();
    carry.block<2, 1>(row, 2) =
        Perpendicular(correction.mean.segment<2>(row) - anchor.mean.position());
  };
  carry_point(Correction::kPose);
  carry(2, 2) = 1;
  for (int row = Correction::kLandmarks; row < carry.rows(); row += 2) carry_point(row);
  correction.covariance +=
      carry.lazyProduct(anchor.covariance).eval().lazyProduct(carry.transpose());
}

}  // namespace driftless

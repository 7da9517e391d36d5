#include "core/mapping/map_error.h"

namespace driftless {
namespace {

// A map's error changes little over this many metres.
constexpr double kErrorSpacing = 1;

}  // namespace

void MapError::Add(const Keyframe& keyframe) {
  const bool inherits = keyframe.new_anchor && keyframe.new_anchor->prior &&
                        keyframe.new_anchor->prior->lacks_map_error;
  if (inherits || keyframe.scan || !keyframe.tracks.empty() || !keyframe.ranges.empty())
    last_place_.try_emplace(keyframe.anchor.session, -1);
}

void MapError::AddTo(Correction& correction, bool has_fixes) {
  const auto last = last_place_.find(correction.anchor.session);
  if (last == last_place_.end() || !correction.in_map_frame) return;
  const int nearest = base_->ErrorNear(correction.mean.head<2>(), kMapReach);
  if (nearest >= 0 || has_fixes) last->second = nearest;
  if (last->second < 0) return;

  const UncertainPose& place = base_->content().errors[last->second];
  Eigen::Matrix<double, Eigen::Dynamic, 3> carry = Eigen::MatrixXd::Zero(correction.mean.size(), 3);
  const auto carry_point = [&](int row) {
    carry.block<2, 2>(row, 0).setIdentity();
    carry.block<2, 1>(row, 2) =
        Perpendicular(correction.mean.segment<2>(row) - place.mean.position());
  };
  carry_point(Correction::kPose);
  carry(2, 2) = 1;
  for (int row = Correction::kLandmarks; row < carry.rows(); row += 2) carry_point(row);
  correction.covariance +=
      carry.lazyProduct(place.covariance).eval().lazyProduct(carry.transpose());
}

Eigen::Matrix3d MapError::At(AnchorId anchor) const {
  const auto last = last_place_.find(anchor.session);
  if (last == last_place_.end() || base_->content().errors.empty() ||
      map_->Frame(anchor) != map_->map_frame()) {
    return Eigen::Matrix3d::Zero();
  }
  const Pose2 pose = map_->Pose(anchor);
  int index = base_->ErrorNear(pose.position(), kMapReach);
  if (index < 0) index = last->second;
  if (index < 0) return Eigen::Matrix3d::Zero();
  const UncertainPose& place = base_->content().errors[index];
  return (place * UncertainPose{place.mean.inverse() * pose}).covariance;
}

std::vector<UncertainPose> MapError::Publish() const {
  std::vector<UncertainPose> errors = base_->content().errors;
  PointIndex added(kErrorSpacing);
  for (const auto& [session, place] : last_place_) {
    for (AnchorId id{session, 0}; id.index < map_->chains().anchor_count(session); ++id.index) {
      if (map_->retired().Contains(id) || map_->Frame(id) != map_->map_frame()) continue;
      const Eigen::Vector2d position = map_->Pose(id).position();
      if (base_->ErrorNear(position, kErrorSpacing) >= 0 ||
          !added.Near(position, kErrorSpacing, 1).empty()) {
        continue;
      }
      added.Add(0, position);
      errors.emplace_back(map_->Marginal(id)).covariance += At(id);
    }
  }
  return errors;
}

}  // namespace driftless

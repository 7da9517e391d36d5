#include "core/mapping/hints/hint_source.h"

#include <algorithm>

#include "core/graph/factors.h"

namespace driftless {
namespace {

// The sigmas of a hint that has been released, in metres and radians. They pull at nothing.
constexpr double kReleasedSigma = 300;
constexpr double kReleasedSigmaYaw = 30;
// Other evidence holds a pose if it leaves less than this share of those.
constexpr double kHeldShare = 0.01;
// New evidence is looked for on so many of a chain's newest anchors.
constexpr int kNewestAnchors = 16;

}  // namespace

void HintSource::Add(const Keyframe& keyframe) {
  if (!keyframe.hint) return;
  const ConstraintId constraint = Hold(keyframe.anchor, *keyframe.hint);
  // A frozen map cannot be moved anyway.
  if (!map_->frozen())
    hints_[keyframe.anchor.session] = {keyframe.anchor, *keyframe.hint, constraint};
}

ConstraintId HintSource::Hold(AnchorId anchor, const UncertainPose& map_from_anchor) {
  const VariableId pose = map_->anchor(anchor).pose;
  const int64_t frame = map_->map_frame();
  // The very first pose of a map gives it the hint's coordinates.
  if (frame == kAbsoluteFrame || frame == FrameFoundedBy(anchor)) {
    map_->Place(anchor, map_from_anchor.mean);
    return map_->Add({ConstraintKind::kPrior, true, {MakePosePrior(pose, map_from_anchor, true)}});
  }
  const AnchorId founder = FounderOf(frame);
  const UncertainPose relative = UncertainPose{map_->Pose(founder).inverse()} * map_from_anchor;
  map_->Join(founder, anchor, relative.mean);
  return map_->Add({ConstraintKind::kPrior,
                    false,
                    {MakeRelativePoseFactor(map_->anchor(founder).pose, pose, relative)}});
}

void HintSource::Search(bool /*hurried*/) {
  for (auto entry = hints_.begin(); entry != hints_.end();) {
    Hint& hint = entry->second;
    const bool is_over =
        !map_->constraints().Holds(hint.constraint) || (HasNewEvidence(hint) && TryToRelease(hint));
    entry = is_over ? hints_.erase(entry) : std::next(entry);
  }
}

bool HintSource::HasNewEvidence(const Hint& hint) const {
  const auto is_new_evidence = [&](FactorId factor) {
    const Constraints::Entry* owner = map_->constraints().OwnerOf(factor);
    return static_cast<int64_t>(factor) >= hint.tried_at && owner != nullptr &&
           owner->kind != ConstraintKind::kPrior;
  };
  const int end = map_->chains().anchor_count(hint.anchor.session);
  for (int index = std::max(hint.anchor.index, end - kNewestAnchors); index < end; ++index) {
    const VariableId pose = map_->anchor({hint.anchor.session, index}).pose;
    if (std::ranges::any_of(map_->graph().variable(pose).factors, is_new_evidence)) return true;
  }
  return false;
}

bool HintSource::TryToRelease(Hint& hint) {
  const auto replace = [&](const UncertainPose& pose) {
    map_->constraints().Supersede(std::exchange(hint.constraint, Hold(hint.anchor, pose)));
  };
  replace(
      {hint.map_from_anchor.mean, Eigen::Vector3d(kReleasedSigma, kReleasedSigma, kReleasedSigmaYaw)
                                      .cwiseAbs2()
                                      .asDiagonal()});
  const Eigen::Matrix3d left = map_->Marginal(hint.anchor).covariance;
  if (MajorSigma(left.topLeftCorner<2, 2>()) < kHeldShare * kReleasedSigma &&
      std::sqrt(left(2, 2)) < kHeldShare * kReleasedSigmaYaw)
    return true;
  replace(hint.map_from_anchor);
  hint.tried_at = map_->graph().factor_count();
  return false;
}

void HintSource::Fields(Archive& archive) { archive(hints_); }

}  // namespace driftless

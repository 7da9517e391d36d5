#include "core/mapping/corrector.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <functional>
#include <numeric>

namespace driftless {
namespace {

// The solution's mean and covariance, laid out as in a Correction, with `parts.tentative` last.
void ReadState(BiasMap& map, const CorrectionParts& parts, Correction& correction) {
  const Anchor& anchor = map.anchor(parts.anchor);
  std::vector<VariableId> variables = {anchor.pose, anchor.systematic};
  if (parts.fix_offset) variables.push_back(*parts.fix_offset);
  for (const auto& [track, variable] : parts.tracks) {
    correction.tracks.push_back(track);
    variables.push_back(variable);
  }
  std::ranges::copy(parts.tentative.landmarks, std::back_inserter(variables));

  // Without fixes, the offset keeps its place in the state and its prior.
  const Eigen::MatrixXd joint = map.Covariance(variables);
  const int gap = parts.fix_offset ? 0 : Correction::kLandmarks - Correction::kFixOffset;
  std::vector<int> rows(joint.rows());
  std::iota(rows.begin(), rows.end(), 0);
  for (int& row : rows) row += row >= Correction::kFixOffset ? gap : 0;
  correction.covariance.setIdentity(rows.size() + gap, rows.size() + gap);
  correction.covariance(rows, rows) = joint;
  correction.mean.setZero(rows.size() + gap);
  auto row = rows.begin();
  for (const VariableId id : variables) {
    const Value value = map.ValueOf(id);
    for (const double number : value) correction.mean[*row++] = number;
  }
}

Eigen::Matrix3d PoseErrorFromFixOffset(const Correction& belief) {
  const Eigen::Matrix3d shared = belief.covariance.block<3, 3>(0, Correction::kFixOffset);
  const Eigen::Matrix3d offset =
      belief.covariance.block<3, 3>(Correction::kFixOffset, Correction::kFixOffset);
  return shared * offset.ldlt().solve(shared.transpose());
}

// A session that gets no correction goes on by dead reckoning, which is honest.
bool IsFinite(const Correction& correction) {
  return correction.mean.allFinite() && correction.covariance.allFinite();
}

}  // namespace

void Corrector::Add(const Keyframe& keyframe) {
  Head& head = heads_[keyframe.anchor.session];
  head.anchor = keyframe.anchor;
  head.last_sequence = keyframe.last_sequence;
  head.time = keyframe.time;
  head.has_news = true;
  if (keyframe.new_anchor && keyframe.new_anchor->prior)
    head.came_lost = keyframe.new_anchor->prior->lost;
}

void Corrector::MarkAllChanged() {
  for (auto& [session, head] : heads_) head.has_news = true;
}

std::vector<Correction> Corrector::TakeCorrections() {
  const int64_t generation = map_->solver().generation();
  const bool moved = std::exchange(corrected_generation_, generation) != generation;
  std::vector<Correction> corrections;
  for (auto& [session, head] : heads_) {
    if (std::exchange(head.has_news, false) || moved) corrections.push_back(Correct(head));
  }
  std::erase_if(corrections, std::not_fn(IsFinite));
  return corrections;
}

std::optional<Correction> Corrector::CorrectionFor(SessionId session) {
  const auto head = heads_.find(session);
  if (head == heads_.end()) return std::nullopt;
  Correction correction = Correct(head->second);
  return IsFinite(correction) ? std::optional(std::move(correction)) : std::nullopt;
}

std::vector<Keyframe> Corrector::Continuations() {
  std::vector<Keyframe> keyframes;
  for (auto& [session, head] : heads_) {
    auto [belief, has_fixes] = BeliefAt(head);
    // The next mapper can look the map's error up again, unless the vehicle has left the map.
    if (!map_error_->Reaches(belief.mean.head<2>())) map_error_->AddTo(belief, has_fixes);
    AnchorPrior prior = AnchorPrior::From(belief);
    prior.covariance.topLeftCorner<3, 3>() +=
        belief.fixes.spread + belief.fixes.shift * belief.fixes.shift.transpose();
    prior.lacks_map_error = map_error_->Concerns(session);
    // The fixes to come share their offset with those that made this belief, and the next mapper
    // does not know that. So the error that the offset explains counts twice.
    if (has_fixes) prior.covariance.topLeftCorner<3, 3>() += PoseErrorFromFixOffset(belief);
    const Anchor& anchor = map_->anchor(head.anchor);
    keyframes.push_back(
        {head.anchor,
         NewAnchor{anchor.time, anchor.local_from_anchor, {}, true, prior, anchor.elevation.local},
         head.last_sequence, head.time});
  }
  return keyframes;
}

Correction Corrector::Correct(Head& head) {
  Belief belief = BeliefAt(head);
  map_error_->AddTo(belief.correction, belief.has_fixes);
  return std::move(belief.correction);
}

Corrector::Belief Corrector::BeliefAt(Head& head) {
  CorrectionParts parts{head.anchor, head.time};
  for (const ConstraintSource* source : sources_) source->AddTo(parts);

  Correction correction{.anchor = head.anchor, .last_sequence = head.last_sequence};
  ReadState(*map_, parts, correction);
  parts.tentative.BlendInto(correction);
  if (parts.fix_offset) {
    for (int i = 0; i < 3; ++i)
      correction.Fade(Correction::kFixOffset + i, parts.fix_offset_persistence);
  }
  correction.frame = map_->Frame(head.anchor);
  correction.in_map_frame = correction.frame == map_->map_frame();
  correction.observed = parts.observed;
  correction.ambiguous = parts.ambiguous;
  correction.confirmed = confirmations_.Latest(head.anchor, head.time);
  correction.sensors = parts.sensors;
  correction.fixes = parts.fixes;
  correction.elevation = map_->anchor(head.anchor).elevation;
  parts.rivals.BlendInto(correction);
  correction.covariance.topLeftCorner<3, 3>() += SourcesError(head.anchor);

  // A vehicle that has been in the map's frame is lost, and not merely local, if its own chain is
  // what has come away.
  const bool strayed = head.was_placed && !correction.in_map_frame &&
                       map_->Frame({head.anchor.session, 0}) != correction.frame;
  head.was_placed |= correction.in_map_frame;
  head.came_lost &= !correction.in_map_frame;
  correction.lost_sigma = lost_sigma_;
  correction.lost = strayed || head.came_lost || parts.contradicted;
  return {std::move(correction), parts.fix_offset.has_value()};
}

Eigen::Matrix3d Corrector::SourcesError(AnchorId anchor) const {
  Eigen::Matrix3d sum = Eigen::Matrix3d::Zero();
  for (const ConstraintSource* source : sources_) sum += source->UnmodelledError(anchor);
  return sum;
}

}  // namespace driftless

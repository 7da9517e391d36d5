#include "core/mapping/site.h"

#include <algorithm>
#include <numeric>

#include "absl/strings/str_cat.h"
#include "core/archive/archive.h"
#include "core/seam/fix_model.h"

namespace driftless {

Map::Site::Site(const MapOptions& options) : options_(options), biases_(options.estimator) {}

void Map::Site::AddSession(const SessionInfo& info) {
  biases_.chains().AddSession(info);
  sessions_.push_back(info.id);
}

void Map::Site::Add(const Keyframe& keyframe) {
  if (std::exchange(retirement_waits_, false)) sparsifier_.Sparsify(sources_);
  if (keyframe.new_anchor) {
    biases_.AddAnchor(keyframe.anchor, *keyframe.new_anchor,
                      keyframe.scan ? keyframe.scan->scale_sigma : 0);
    sparsifier_.Add(keyframe.anchor);
  }
  trajectories_.Add(keyframe);
  if (muted_.contains(keyframe.anchor.session)) {
    const Keyframe path{keyframe.anchor, keyframe.new_anchor, keyframe.last_sequence, keyframe.time,
                        keyframe.poses};
    for (ConstraintSource* source : sources_) source->Add(path);
  } else {
    for (ConstraintSource* source : sources_) source->Add(keyframe);
  }

  Head& head = heads_[keyframe.anchor.session];
  head.anchor = keyframe.anchor;
  head.last_sequence = keyframe.last_sequence;
  head.time = keyframe.time;
  head.has_news = true;
}

// The session's last keyframes still have to be searched.
void Map::Site::EndSession(SessionId id) { ending_.push_back(id); }

void Map::Site::SetSurveyedLandmarks(const std::vector<Landmark>& landmarks) {
  if (!landmarks.empty()) biases_.RequireAbsoluteFrame();
  landmarks_.SetSurvey(landmarks);
}

void Map::Site::SetRoads(std::shared_ptr<const RoadNetwork> roads, const RoadOptions& options) {
  roads_.SetRoads(std::move(roads), options);
  biases_.RequireAbsoluteFrame();
}

void Map::Site::SetFrozen(bool frozen) {
  if (frozen == biases_.frozen()) return;
  Search(/*hurried=*/false);
  frozen_error_.reset();
  if (frozen) frozen_error_.emplace(biases_, sessions_);
  biases_.SetFrozen(frozen);
  frozen_constraints_ = ConstraintCount();
}

void Map::Site::Search(bool hurried) {
  for (ConstraintSource* source : sources_) source->Search(hurried);
  // In a crowd, the retirements go into the next round's solve and need none of their own.
  const bool can_wait = heads_.size() >= kCrowd && ending_.empty() && !biases_.frozen();
  for (const SessionId id : std::exchange(ending_, {})) {
    for (ConstraintSource* source : sources_) source->EndSession(id);
    sparsifier_.EndSession(id);
    trajectories_.EndSession(id);
    heads_.erase(id);
  }
  // The dense filter would have to start again after each removal.
  const bool retires = options_.estimator == EstimatorKind::kSparse || biases_.frozen();
  retirement_waits_ = retires && can_wait;
  if (retires && !can_wait) sparsifier_.Sparsify(sources_);
  biases_.Solve();
}

void Map::Site::Optimize() {
  biases_.Optimize();
  for (auto& [id, head] : heads_) head.has_news = true;
}

std::vector<Correction> Map::Site::TakeCorrections() {
  const bool moved = std::exchange(corrected_revision_, biases_.solver().generation()) !=
                     biases_.solver().generation();
  std::vector<Correction> corrections;
  for (auto& [id, head] : heads_) {
    if (std::exchange(head.has_news, false) || moved) corrections.push_back(Correct(head));
  }
  return corrections;
}

std::optional<Correction> Map::Site::CorrectionFor(SessionId id) {
  const auto head = heads_.find(id);
  if (head == heads_.end()) return std::nullopt;
  return Correct(head->second);
}

Correction Map::Site::Correct(Head& head) {
  const SessionId session = head.anchor.session;
  Correction correction{.anchor = head.anchor, .last_sequence = head.last_sequence};
  const Anchor& anchor = biases_.anchor(head.anchor);
  std::vector<VariableId> variables = {anchor.pose, anchor.systematic};
  CorrectionParts parts{head.anchor, head.time};
  for (const ConstraintSource* source : sources_) source->AddTo(parts);
  if (parts.fix_offset) variables.push_back(*parts.fix_offset);
  for (const auto& [track, variable] : parts.tracks) {
    correction.tracks.push_back(track);
    variables.push_back(variable);
  }
  std::ranges::copy(parts.tentative.landmarks, std::back_inserter(variables));

  // Without fixes, the offset keeps its place in the state and its prior.
  const Eigen::MatrixXd joint = biases_.Covariance(variables);
  const int gap = parts.fix_offset ? 0 : Correction::kLandmarks - Correction::kFixOffset;
  std::vector<int> rows(joint.rows());
  std::iota(rows.begin(), rows.end(), 0);
  for (int& row : rows) row += row >= Correction::kFixOffset ? gap : 0;
  correction.covariance.setIdentity(rows.size() + gap, rows.size() + gap);
  correction.covariance(rows, rows) = joint;
  correction.mean.setZero(rows.size() + gap);
  auto row = rows.begin();
  for (const VariableId id : variables) {
    const Value value = biases_.ValueOf(id);
    for (const double number : value) correction.mean[*row++] = number;
  }
  parts.tentative.BlendInto(correction);
  if (parts.fix_offset) {
    for (int i = 0; i < 3; ++i)
      correction.Fade(Correction::kFixOffset + i, parts.fix_offset_persistence);
  }

  correction.frame = biases_.Frame(head.anchor);
  correction.in_map_frame = correction.frame == biases_.map_frame();
  correction.observed = parts.observed;
  correction.covariance.topLeftCorner<3, 3>() += UnmodelledError(head.anchor);
  if (frozen_error_ && correction.in_map_frame) frozen_error_->AddTo(correction);
  // A vehicle that has been in the map's frame is lost, and not merely local, if its own chain is
  // what has come away.
  const bool strayed = head.was_placed && !correction.in_map_frame &&
                       biases_.Frame({session, 0}) != correction.frame;
  head.was_placed |= correction.in_map_frame;
  correction.lost_sigma = options_.lost_sigma;
  correction.lost = strayed || parts.contradicted;
  return correction;
}

Eigen::Matrix3d Map::Site::UnmodelledError(AnchorId anchor) const {
  Eigen::Matrix3d sum = Eigen::Matrix3d::Zero();
  for (const ConstraintSource* source : sources_) sum += source->UnmodelledError(anchor);
  return sum;
}

absl::StatusOr<std::vector<TrajectoryPose>> Map::Site::Trajectory(SessionId id,
                                                                  bool with_covariance) {
  if (std::ranges::find(sessions_, id) == sessions_.end()) {
    return absl::NotFoundError(absl::StrCat("the map has no session ", static_cast<int64_t>(id)));
  }
  biases_.Solve();
  return trajectories_.Trajectory(id, with_covariance,
                                  [&](AnchorId anchor) { return UnmodelledError(anchor); });
}

std::vector<Landmark> Map::Site::Landmarks() { return landmarks_.Landmarks(); }

PoseGraph Map::Site::ToPoseGraph() {
  biases_.Solve();
  return driftless::ToPoseGraph(biases_);
}

void Map::Site::Fields(Archive& archive) {
  archive(biases_, trajectories_, fixes_, sightings_, landmarks_, scans_, roads_, sparsifier_,
          frozen_error_, sessions_, muted_, heads_, ending_, corrected_revision_, retirement_waits_,
          frozen_constraints_);
}

MapStatistics Map::Site::statistics() const {
  const Constraints& constraints = biases_.constraints();
  return {.anchors = biases_.chains().size() - biases_.retired().size(),
          .submaps = scans_.submap_count(),
          .landmarks = landmarks_.landmark_count(),
          .constraints = biases_.frozen() ? frozen_constraints_ : ConstraintCount(),
          .closures_accepted = constraints.closures_accepted(),
          .closures_retracted = constraints.closures_retracted()};
}

int64_t Map::Site::ConstraintCount() const {
  return biases_.constraints().entries().size() + biases_.retired().summaries().size();
}

}  // namespace driftless

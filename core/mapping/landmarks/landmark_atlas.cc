#include "core/mapping/landmarks/landmark_atlas.h"

#include <algorithm>

#include "core/graph/factors.h"

namespace driftless {
namespace {

// The index may be out of date by this many metres.
constexpr double kIndexSlack = 1;
constexpr double kSameViewTurn = 0.5;
// The share of its variance that a held landmark keeps in the solver.
constexpr double kHeldShare = 0.02;

}  // namespace

bool IsSameView(const Pose2& anchor, double step, const Pose2& seen_from) {
  const Pose2 view = anchor.inverse() * seen_from;
  return view.position().norm() <= std::max(step, 1.0) && std::abs(view.yaw) <= kSameViewTurn;
}

int LandmarkAtlas::Import(int published) {
  const auto [known, is_new] = imported_.try_emplace(published, entries_.size());
  if (!is_new) return known->second;
  const PublishedLandmark& source = base_->content().landmarks[published];
  UncertainPoint prior = source.landmark.position;
  // The error that it shares with its surroundings is the map's own, which MapError adds.
  if (source.passes > 0) prior.covariance = source.local_variance * Eigen::Matrix2d::Identity();
  return NewEntry({.label = source.landmark.label,
                   .prior = prior,
                   .local_variance = source.local_variance,
                   .surveyed = source.surveyed,
                   .published = published});
}

std::optional<AnchorId> LandmarkAtlas::LastSeenFrom(int published) const {
  const auto known = imported_.find(published);
  if (known == imported_.end() || entries_[known->second].tracks.empty()) return std::nullopt;
  return entries_[known->second].home;
}

int LandmarkAtlas::NewEntry(Entry entry) {
  size_ += !entry.transient && entry.published < 0;
  if (!entry.prior) seen_.push_back(entries_.size());
  if (entry.published < 0 && !entry.label.id.empty())
    by_id_[entry.label.id].push_back(entries_.size());
  entries_.push_back(std::move(entry));
  return entries_.size() - 1;
}

int LandmarkAtlas::AddTrack(const LandmarkLabel& label) {
  const int track = tracks_.size();
  tracks_.push_back(
      {NewEntry({.tracks = {track}, .label = label, .transient = map_->frozen()}), label});
  return track;
}

void LandmarkAtlas::Observe(int index, AnchorId anchor, const TrackObservation& observation) {
  Track& track = tracks_[index];
  Entry& entry = entries_[track.landmark];
  const bool hangs = !entry.home && !entry.prior;
  if (!hangs) Variable(track.landmark);
  track.observations.push_back({anchor, observation.Weighted()});
  if (!hangs) Constrain(index, track.observations.back());
  if (map_->frozen() && !entry.transient) return;
  if (hangs) entry.origin = anchor;
  FollowLevel(track.landmark);
  entry.home = anchor;
  entry.absences = 0;
  const double variance = std::min(observation.landmark.position.covariance.trace(),
                                   track.observations.back().seen.covariance.trace()) /
                          2;
  if (!entry.prior)
    entry.local_variance = hangs ? variance : std::min(variance, entry.local_variance);
}

void LandmarkAtlas::FollowLevel(int landmark) {
  Entry& entry = entries_[landmark];
  if (entry.exists() && !entry.prior && entry.origin != AnchorId{})
    entry.label.level = map_->anchor(entry.origin).elevation.level;
}

void LandmarkAtlas::Constrain(int track, Observation& observation) {
  const VariableId point = *entries_[tracks_[track].landmark].variable;
  observation.constraint = map_->Add(
      {ConstraintKind::kLandmark,
       false,
       {MakePointObservation(map_->anchor(observation.anchor).pose, point, observation.seen)}});
  track_of_[*observation.constraint] = track;
}

VariableId LandmarkAtlas::Variable(int landmark) {
  Entry& entry = entries_[landmark];
  if (entry.variable) return *entry.variable;
  entry.variable = map_->graph().AddVariable(VariableKind::kPoint, Position(landmark));
  if (entry.prior) {
    UncertainPoint prior = *entry.prior;
    if (entry.held) prior.covariance *= kHeldShare;
    entry.prior_constraint =
        map_->Add({ConstraintKind::kLandmark, true, {MakePointPrior(*entry.variable, prior)}});
  }
  for (const int track : entry.tracks) {
    for (Observation& observation : tracks_[track].observations) Constrain(track, observation);
  }
  return *entry.variable;
}

void LandmarkAtlas::Release(Track& track, bool superseded) {
  for (Observation& observation : track.observations) {
    if (!observation.constraint) continue;
    track_of_.erase(*observation.constraint);
    superseded ? map_->constraints().Supersede(*observation.constraint)
               : map_->constraints().Retract(*observation.constraint);
    observation.constraint.reset();
  }
}

void LandmarkAtlas::Erase(int landmark) {
  Entry& entry = entries_[landmark];
  for (const int track : entry.tracks) Release(tracks_[track], false);
  if (entry.prior_constraint) map_->constraints().Retract(*entry.prior_constraint);
  if (entry.variable) map_->retired().RemoveVariable(*entry.variable);
  size_ -= !entry.transient;
  ++erased_;
  entry = {};
}

void LandmarkAtlas::Remove(int landmark) {
  const std::vector<int> tracks = entries_[landmark].tracks;
  Erase(landmark);
  for (const int track : tracks) tracks_[track].observations = {};
}

void LandmarkAtlas::Merge(int from, int into) {
  const Entry source = entries_[from];
  Entry& target = entries_[into];
  // Much of a detector's error persists, so no number of detections improves on a survey that is
  // finer than one of them. In the solver they would outvote it.
  if (!target.variable)
    target.held = target.surveyed && target.local_variance < source.local_variance;
  Variable(into);
  // The new constraints go in before the old ones come out, so that nothing is ever loose.
  for (const int track : source.tracks) {
    Track before = tracks_[track];
    tracks_[track].landmark = into;
    for (Observation& observation : tracks_[track].observations) Constrain(track, observation);
    Release(before, true);
  }
  entries_[from].tracks.clear();
  Erase(from);
  target.tracks.insert(target.tracks.end(), source.tracks.begin(), source.tracks.end());
  if (map_->frozen() && !target.transient) return;
  target.home = source.home;
  target.absences = 0;
  if (target.label.id.empty() && !source.label.id.empty()) {
    target.label.id = source.label.id;
    by_id_[target.label.id].push_back(into);
  }
  if (target.label.category.empty()) target.label.category = source.label.category;
  if (!target.prior) target.local_variance = std::min(target.local_variance, source.local_variance);
}

bool LandmarkAtlas::Split(int index) {
  Track& track = tracks_[index];
  Entry& old = entries_[track.landmark];
  if (old.tracks.size() + old.prior.has_value() < 2) return false;
  Release(track, false);
  std::erase(old.tracks, index);
  track.refuted.push_back(track.landmark);
  const auto seen =
      std::ranges::find_if(old.tracks, [&](int t) { return !tracks_[t].observations.empty(); });
  if (seen != old.tracks.end()) old.home = tracks_[*seen].observations.back().anchor;

  track.landmark = NewEntry({.tracks = {index}, .label = track.label, .transient = map_->frozen()});
  for (const Observation& observation : std::exchange(track.observations, {})) {
    Observe(index, observation.anchor, {.landmark = {observation.seen}});
  }
  return true;
}

void LandmarkAtlas::Retiring(AnchorId anchor) {
  const Pose2 pose = map_->Pose(anchor);
  const Anchor& here = map_->anchor(anchor);
  const auto is_this_pass = [&](AnchorId other) {
    return other.session == anchor.session &&
           map_->anchor(other).distance > here.distance - kPassLength;
  };
  for (const int index : Near(map_->Frame(anchor), pose.position(), kLongestSight, kMostInSight)) {
    Entry& entry = entries_[index];
    if (entry.prior || (map_->frozen() && !entry.transient) ||
        entry.label.level != here.elevation.level)
      continue;
    if (entry.home == anchor) Variable(index);
    if (is_this_pass(*entry.home) || (entry.last_absence && is_this_pass(*entry.last_absence)) ||
        !IsSameView(pose, here.motion.distance, map_->Pose(*entry.home))) {
      continue;
    }
    entry.last_absence = anchor;
    if (++entry.absences >= kAbsencesToForget) Remove(index);
  }
}

std::optional<int> LandmarkAtlas::Disown(ConstraintId constraint) {
  const auto owner = track_of_.extract(constraint);
  if (!owner) return std::nullopt;
  Track& track = tracks_[owner.mapped()];
  const Entry& entry = entries_[track.landmark];
  // An observation that its own track refutes was a stray detection.
  if (entry.tracks.size() == 1 && !entry.prior && track.observations.size() > 1) {
    std::erase_if(track.observations,
                  [&](const Observation& o) { return o.constraint == constraint; });
  }
  return owner.mapped();
}

std::vector<int> LandmarkAtlas::ReplaceSurvey(std::span<const Landmark> landmarks) {
  for (int index = 0; index < entry_count(); ++index) {
    if (!entries_[index].surveyed || entries_[index].published >= 0) continue;
    // A frozen map's visitors may have seen it, but they leave no place to keep it by.
    if (entries_[index].tracks.empty() || !entries_[index].home) {
      Remove(index);
      continue;
    }
    // What vehicles have seen stays, and can be matched to the new survey.
    Entry& entry = entries_[index];
    map_->constraints().Retract(*std::exchange(entry.prior_constraint, std::nullopt));
    entry.prior.reset();
    entry.surveyed = entry.held = false;
    if (entry.origin == AnchorId{}) entry.origin = *entry.home;
    seen_.push_back(index);
  }
  surveyed_index_.Truncate(0);
  std::vector<int> added;
  for (const Landmark& landmark : landmarks) {
    added.push_back(NewEntry({.label = landmark.label,
                              .prior = landmark.position,
                              .local_variance = landmark.position.covariance.trace() / 2,
                              .surveyed = true}));
    surveyed_index_.Add(added.back(), landmark.position.mean);
  }
  return added;
}

int64_t LandmarkAtlas::Frame(int landmark) const {
  const Entry& entry = entries_[landmark];
  return entry.prior ? kAbsoluteFrame : map_->Frame(*entry.home);
}

Eigen::Vector2d LandmarkAtlas::Position(int landmark) const {
  const Entry& entry = entries_[landmark];
  if (entry.variable) return map_->ValueOf(*entry.variable);
  if (entry.prior) return entry.prior->mean;
  const Observation& only = tracks_[entry.tracks.front()].observations.front();
  return map_->Pose(only.anchor) * only.seen.mean;
}

Eigen::Vector2d LandmarkAtlas::RoughPosition(int landmark) const {
  const std::optional<VariableId>& variable = entries_[landmark].variable;
  return variable ? map_->solver().RoughPosition(*variable) : Position(landmark);
}

Landmark LandmarkAtlas::Local(int landmark) const {
  const Entry& entry = entries_[landmark];
  return {{Position(landmark), entry.local_variance * Eigen::Matrix2d::Identity()}, entry.label};
}

Eigen::MatrixXd LandmarkAtlas::Covariance(std::span<const int> landmarks) const {
  // Each position is a linear function of one variable, plus noise of its own.
  struct Part {
    int column = 0;
    Eigen::Matrix<double, 2, Eigen::Dynamic, 0, 2, 3> jacobian;
  };
  std::vector<Part> parts(landmarks.size());
  std::vector<VariableId> variables;
  absl::flat_hash_map<VariableId, int> column_of;
  int columns = 0;
  const auto depend = [&](Part& part, VariableId variable, const auto& jacobian) {
    const auto [place, is_new] = column_of.try_emplace(variable, columns);
    part = {place->second, jacobian};
    if (!is_new) return;
    variables.push_back(variable);
    columns += jacobian.cols();
  };

  map_->Solve();
  Eigen::MatrixXd result = Eigen::MatrixXd::Zero(2 * parts.size(), 2 * parts.size());
  for (size_t i = 0; i < parts.size(); ++i) {
    const Entry& entry = entries_[landmarks[i]];
    auto own = result.block<2, 2>(2 * i, 2 * i);
    if (entry.variable) {
      depend(parts[i], *entry.variable, Eigen::Matrix2d::Identity());
      if (entry.held) own = (1 - kHeldShare) * entry.prior->covariance;
      if (map_->frozen() && !entry.transient && entry.published < 0)
        own = Local(landmarks[i]).position.covariance;
    } else if (entry.prior) {
      own = entry.prior->covariance;
    } else {
      const Observation& only = tracks_[entry.tracks.front()].observations.front();
      const Pose2 pose = map_->Pose(only.anchor);
      const Pose2 arm{only.seen.mean.x(), only.seen.mean.y(), 0};
      depend(parts[i], map_->anchor(only.anchor).pose,
             ComposeJacobianLeft(pose, arm).topRows<2>().eval());
      own = (UncertainPose{pose} * only.seen).covariance;
    }
  }
  const Eigen::MatrixXd joint = map_->Covariance(variables);
  for (size_t i = 0; i < parts.size(); ++i) {
    for (size_t j = 0; j < parts.size(); ++j) {
      const auto& [row, left] = parts[i];
      const auto& [column, right] = parts[j];
      if (left.cols() == 0 || right.cols() == 0) continue;
      const Jacobian block = joint.block(row, column, left.cols(), right.cols());
      result.block<2, 2>(2 * i, 2 * j) += left * block * right.transpose();
    }
  }
  return result;
}

void LandmarkAtlas::RefreshIndex() {
  const auto is_gone = [&](int index) { return !entries_[index].exists(); };
  // On a street that is driven again, nearly every new entry is soon merged into an old one.
  if (2 * erased_ > seen_.size()) {
    seen_index_.Truncate(0);
    erased_ = 0;
  }
  const size_t kept = seen_index_.DropMoved(*map_);
  seen_.erase(std::remove_if(seen_.begin() + kept, seen_.end(), is_gone), seen_.end());
  for (const int index : std::span(seen_).subspan(kept))
    seen_index_.Add(index, RoughPosition(index), map_->anchor(*entries_[index].home));
}

std::vector<int> LandmarkAtlas::Named(const std::string& id) {
  // An id that more landmarks than this share names none of them.
  constexpr size_t kMostNamesakes = 64;
  std::vector<int> named;
  if (const auto own = by_id_.find(id); own != by_id_.end()) {
    std::erase_if(own->second, [&](int index) { return !entries_[index].exists(); });
    if (own->second.size() > kMostNamesakes) return {};
    named = own->second;
  }
  const auto& by_id = base_->recognition().by_id;
  if (const auto published = by_id.find(id); published != by_id.end()) {
    if (published->second.size() > kMostNamesakes) return {};
    for (const int index : published->second) named.push_back(Import(index));
  }
  return named;
}

std::vector<int> LandmarkAtlas::Near(int64_t frame, const Eigen::Vector2d& centre, double radius,
                                     size_t limit) {
  // A wide search mostly finds enough nearby, and then need not look at the whole map.
  constexpr double kNarrowing = 4;
  if (radius > kNarrowing * kIndexCell && std::isfinite(radius)) {
    std::vector<int> nearby = Near(frame, centre, radius / kNarrowing, limit);
    if (nearby.size() == limit) return nearby;
  }
  RefreshIndex();
  std::vector<int> found = seen_index_.points().Near(centre, radius + kIndexSlack);
  if (frame == kAbsoluteFrame) {
    std::ranges::copy(surveyed_index_.Near(centre, radius + kIndexSlack, limit),
                      std::back_inserter(found));
    for (const int published : base_->landmark_index().Near(centre, radius + kIndexSlack, limit))
      found.push_back(Import(published));
  }
  std::vector<std::pair<double, int>> ranked;
  for (const int index : found) {
    if (!entries_[index].exists() || Frame(index) != frame) continue;
    const double distance = (RoughPosition(index) - centre).norm();
    if (distance <= radius) ranked.emplace_back(distance, index);
  }
  std::ranges::sort(ranked);
  found.resize(std::min(limit, ranked.size()));
  for (size_t i = 0; i < found.size(); ++i) found[i] = ranked[i].second;
  return found;
}

}  // namespace driftless

#include "core/mapping/mapper.h"

#include <set>

#include "core/archive/archive.h"
#include "core/geometry/status.h"
#include "core/mapping/anchor_numbers.h"
#include "core/mapping/beacons/beacon_source.h"
#include "core/mapping/biases/trajectories.h"
#include "core/mapping/corrector.h"
#include "core/mapping/fixes/receiver_source.h"
#include "core/mapping/hints/hint_source.h"
#include "core/mapping/landmarks/landmark_source.h"
#include "core/mapping/levels/level_source.h"
#include "core/mapping/roads/road_source.h"
#include "core/mapping/scans/scan_source.h"
#include "core/mapping/sightings/sighted_fix_source.h"
#include "core/mapping/sightings/sighting_source.h"
#include "core/mapping/sparsifier.h"

namespace driftless {

struct Mapper::Parts {
  // What a solution that is held still can no longer tell.
  struct FrozenInPlace {
    Datum datum;
    std::vector<UncertainPose> errors;

    void Fields(auto& archive) { archive(datum, errors); }
  };

  const std::shared_ptr<const Revision> base;
  const MapOptions options;

  BiasMap biases{options.estimator};
  Trajectories trajectories{&biases};
  LevelSource levels{&biases, base.get()};
  ReceiverSource fixes{&biases};
  SightedFixSource sighted{&biases, &trajectories};
  SightingSource sightings{&biases, &trajectories};
  OdometrySource odometry{&biases};
  LandmarkSource landmarks{&biases, base.get(), &odometry};
  BeaconSource beacons{&biases, base.get(), &odometry};
  ScanSource scans{&biases, base.get()};
  RoadSource roads{&biases};
  HintSource hints{&biases};
  // In the order in which they search: the cheap and sure evidence narrows the search for the rest.
  const std::vector<ConstraintSource*> sources = {&levels,    &odometry,  &fixes,   &sighted,
                                                  &sightings, &landmarks, &beacons, &scans,
                                                  &roads,     &hints};
  Sparsifier sparsifier{&biases};
  MapError map_error{&biases, base.get()};
  Corrector corrector{&biases, sources, &map_error, options.lost_sigma};
  AnchorNumbers numbers;

  std::set<SessionId> muted;
  std::vector<SessionId> ending;
  bool retirement_waits = false;
  std::optional<Datum> given_datum;
  std::optional<FrozenInPlace> frozen_in_place;
  bool was_frozen_in_place = false;
};

Mapper::Mapper(const MapOptions& options, std::shared_ptr<const Revision> base, bool frozen) {
  MapOptions used = options;
  // The dense filter would have to start again for every prior.
  if (base) used.estimator = EstimatorKind::kSparse;
  if (!base) base = std::make_shared<Revision>(0, RevisionContent{});
  parts_.reset(new Parts{base, used});
  const RevisionContent& content = base->content();
  if (content.datum || frozen) parts_->biases.RequireAbsoluteFrame();
  if (content.roads) SetRoads(content.roads, content.road_options);
  parts_->biases.SetFrozen(frozen);
}

Mapper::~Mapper() = default;

void Mapper::AddSession(const SessionInfo& info) { parts_->biases.chains().AddSession(info); }

void Mapper::Add(const Keyframe& keyframe) {
  Parts& parts = *parts_;
  const SessionId session = keyframe.anchor.session;
  if (!Has(session)) return;
  std::optional<Keyframe> own =
      parts.numbers.ToChain(keyframe, parts.biases.chains().anchor_count(session));
  if (!own) return;
  if (std::exchange(parts.retirement_waits, false)) parts.sparsifier.Sparsify(parts.sources);

  const bool muted = parts.muted.contains(session);
  if (std::optional<NewAnchor>& anchor = own->new_anchor) {
    if (std::optional<AnchorPrior>& prior = anchor->prior) {
      const std::optional<Pose2> move = datum().From(prior->datum.value_or(datum()));
      prior->placed &= move && !muted && parts.biases.map_frame() == kAbsoluteFrame;
      if (prior->placed) prior->Move(*move);
    }
    parts.odometry.Restate(own->anchor, *anchor);
    parts.biases.AddAnchor(own->anchor, *anchor, own->scan ? own->scan->scale_sigma : 0,
                           /*may_found=*/!muted);
    parts.sparsifier.Add(own->anchor);
  }
  if (muted) {
    own = {own->anchor, own->new_anchor, own->last_sequence, own->time, own->poses};
  }
  parts.trajectories.Add(*own);
  for (ConstraintSource* source : parts.sources) source->Add(*own);
  parts.map_error.Add(*own);
  parts.corrector.Add(*own);
}

void Mapper::Add(SessionId session, const SightedFix& sighted) {
  parts_->sighted.Offer(session, sighted);
}

// The session's last keyframes still have to be searched.
void Mapper::EndSession(SessionId id) {
  if (Has(id)) parts_->ending.push_back(id);
}

void Mapper::Mute(SessionId id) { parts_->muted.insert(id); }

void Mapper::Search(bool hurried) {
  Parts& parts = *parts_;
  for (ConstraintSource* source : parts.sources) source->Search(hurried);
  // In a crowd, the retirements go into the next round's solve and need none of their own.
  const bool can_wait =
      parts.corrector.session_count() >= kCrowd && parts.ending.empty() && !parts.biases.frozen();
  for (const SessionId id : std::exchange(parts.ending, {})) {
    for (ConstraintSource* source : parts.sources) source->EndSession(id);
    parts.sparsifier.EndSession(id);
    parts.trajectories.EndSession(id);
    parts.corrector.EndSession(id);
  }
  // The dense filter would have to start again after each removal. A mapper that was made frozen is
  // given too little to grow.
  const bool retires = parts.biases.frozen() ? parts.frozen_in_place.has_value()
                                             : parts.options.estimator == EstimatorKind::kSparse;
  parts.retirement_waits = retires && can_wait;
  if (retires && !can_wait) parts.sparsifier.Sparsify(parts.sources);
  parts.biases.Solve();
}

void Mapper::Optimize() {
  parts_->biases.Optimize();
  parts_->corrector.MarkAllChanged();
}

std::vector<Correction> Mapper::TakeCorrections() {
  std::vector<Correction> corrections = parts_->corrector.TakeCorrections();
  for (Correction& correction : corrections) {
    correction.anchor = parts_->numbers.ToSession(correction.anchor);
    correction.datum = datum();
  }
  return corrections;
}

std::optional<Correction> Mapper::CorrectionFor(SessionId id) {
  std::optional<Correction> correction = parts_->corrector.CorrectionFor(id);
  if (!correction) return correction;
  correction->anchor = parts_->numbers.ToSession(correction->anchor);
  correction->datum = datum();
  return correction;
}

std::vector<Keyframe> Mapper::Continuations() {
  std::vector<Keyframe> keyframes = parts_->corrector.Continuations();
  for (Keyframe& keyframe : keyframes) {
    keyframe.anchor = parts_->numbers.ToSession(keyframe.anchor);
    keyframe.new_anchor->prior->datum = datum();
  }
  return keyframes;
}

void Mapper::SetSurveyedLandmarks(const std::vector<Landmark>& landmarks, bool match_learnt) {
  if (!landmarks.empty()) parts_->biases.RequireAbsoluteFrame();
  parts_->landmarks.SetSurvey(landmarks, match_learnt);
  parts_->beacons.SetSurvey(landmarks);
  parts_->levels.SetSurvey(landmarks);
}

void Mapper::SetRoads(std::shared_ptr<const RoadNetwork> roads, const RoadOptions& options) {
  parts_->roads.SetRoads(std::move(roads), options);
  parts_->biases.RequireAbsoluteFrame();
}

void Mapper::SetFrozenInPlace(bool frozen) {
  if (frozen == parts_->biases.frozen()) return;
  Search();
  parts_->frozen_in_place.reset();
  if (frozen) parts_->frozen_in_place = {datum(), parts_->map_error.Publish()};
  parts_->was_frozen_in_place = true;
  parts_->biases.SetFrozen(frozen);
}

bool Mapper::was_frozen_in_place() const { return parts_->was_frozen_in_place; }

RevisionContent Mapper::Publish(int64_t first_id) {
  Parts& parts = *parts_;
  if (parts.biases.frozen() && !parts.frozen_in_place) return parts.base->content();
  parts.biases.Solve();
  RevisionContent content{.errors = parts.frozen_in_place ? parts.frozen_in_place->errors
                                                          : parts.map_error.Publish()};
  if (parts.biases.has_frame()) content.datum = datum();
  for (ConstraintSource* source : parts.sources) source->Publish(first_id, content);
  return content;
}

bool Mapper::Has(SessionId id) const { return parts_->biases.chains().Has(id); }

std::vector<SessionInfo> Mapper::Sessions() const {
  std::vector<SessionInfo> sessions;
  for (const SessionId id : parts_->biases.chains().Sessions())
    sessions.push_back(parts_->biases.session(id));
  return sessions;
}

absl::StatusOr<TrajectoryPiece> Mapper::Trajectory(SessionId id, bool with_covariance) {
  parts_->biases.Solve();
  const auto missing = [this](AnchorId anchor) { return parts_->corrector.MissingError(anchor); };
  DRIFTLESS_ASSIGN_OR_RETURN(std::vector<TrajectoryPose> poses,
                             parts_->trajectories.Trajectory(id, with_covariance, missing));
  return TrajectoryPiece{datum(), std::move(poses)};
}

OccupancyGrid Mapper::Occupancy(int max_side, double cell_size, std::optional<int> level) const {
  return parts_->scans.Occupancy(max_side, cell_size, level);
}

std::vector<PublishedSubmap> Mapper::Submaps() const { return parts_->scans.Submaps(); }

std::vector<int> Mapper::Levels() const {
  const std::set<int> levels = parts_->levels.Levels();
  return {levels.begin(), levels.end()};
}

std::vector<Landmark> Mapper::Landmarks() {
  RevisionContent content;
  parts_->landmarks.Publish(0, content);
  parts_->beacons.Publish(0, content);
  std::vector<Landmark> landmarks;
  landmarks.reserve(content.landmarks.size());
  for (PublishedLandmark& published : content.landmarks)
    landmarks.push_back(std::move(published.landmark));
  return landmarks;
}

PoseGraph Mapper::ToPoseGraph() {
  // Visitors are no part of a frozen map.
  if (parts_->biases.frozen() && !parts_->frozen_in_place) return {};
  parts_->biases.Solve();
  return driftless::ToPoseGraph(parts_->biases);
}

std::shared_ptr<const RoadNetwork> Mapper::roads() const { return parts_->roads.network(); }

MapStatistics Mapper::statistics() const {
  const BiasMap& biases = parts_->biases;
  const Constraints& constraints = biases.constraints();
  const int64_t anchors = biases.chains().size() - biases.retired().size();
  const int64_t held = constraints.entries().size() + biases.retired().summaries().size();
  return {.anchors = anchors,
          .constraints = anchors > 0 ? held : 0,
          .submaps = parts_->scans.submap_count(),
          .landmarks = parts_->landmarks.landmark_count() + parts_->beacons.learnt_count(),
          .closures_accepted = constraints.closures_accepted(),
          .closures_retracted = constraints.closures_retracted()};
}

Datum Mapper::datum() const {
  if (parts_->given_datum) return *parts_->given_datum;
  if (parts_->frozen_in_place) return parts_->frozen_in_place->datum;
  return parts_->base->content().datum.value_or(Datum{parts_->biases.map_frame()});
}

void Mapper::set_datum(const Datum& datum) { parts_->given_datum = datum; }

void Mapper::Fields(Archive& archive) {
  Parts& parts = *parts_;
  archive(parts.biases, parts.trajectories);
  archive(parts.fixes, parts.sighted, parts.sightings, parts.landmarks, parts.scans, parts.roads);
  archive(parts.sparsifier, parts.map_error, parts.corrector, parts.numbers, parts.muted,
          parts.ending, parts.retirement_waits, parts.given_datum, parts.frozen_in_place,
          parts.was_frozen_in_place, parts.beacons, parts.odometry, parts.levels);
}

}  // namespace driftless

#include "core/mapping/landmarks/landmark_source.h"

#include <algorithm>
#include <bit>

#include "core/landmarks/survey_match.h"
#include "core/mapping/landmarks/landmark_publisher.h"

namespace driftless {
namespace {

// Where tracks fill a search, more evidence is always on its way. A closure that is less likely
// than this waits for it, until one of its tracks is among this many oldest.
constexpr double kBeyondDoubt = 0.9999;
constexpr size_t kSoonForgotten = 8;
// A track that was seen in one of this many latest keyframes may still be in view.
constexpr int kInViewKeyframes = 4;
constexpr size_t kMaxInView = 24;
// An observation worth less than this is not worth a factor.
constexpr double kLeastWeight = 0.01;
// Each of a round's two kinds of search ends after this many.
constexpr int64_t kWorkPerRound = 100'000'000;
// A join is kept after so many further matches, and undone after so many more misses than matches.
constexpr int kProbationHits = 30;
constexpr int kMissesToDoubt = 10;

}  // namespace

void LandmarkSource::SetSurvey(std::span<const Landmark> landmarks, bool match_learnt) {
  const std::vector<int> entries = atlas_.ReplaceSurvey(landmarks);
  for (const int entry : entries) matcher_.Describe(entry);
  if (match_learnt && !entries.empty()) MatchLearnt(landmarks, entries);
}

void LandmarkSource::MatchLearnt(std::span<const Landmark> survey, std::span<const int> entries) {
  map_->Solve();
  std::map<int64_t, std::vector<int>> by_frame;
  for (int index = 0; index < entries.front(); ++index) {
    const LandmarkAtlas::Entry& entry = atlas_.entry(index);
    if (entry.home && !entry.prior && !entry.transient)
      by_frame[atlas_.Frame(index)].push_back(index);
  }
  for (const auto& [frame, indices] : by_frame) {
    std::vector<LearntLandmark> learnt;
    for (const int index : indices) {
      const Eigen::Matrix2d covariance = atlas_.Covariance({&index, 1});
      learnt.push_back({{{atlas_.Position(index), covariance}, atlas_.entry(index).label},
                        atlas_.entry(index).local_variance});
    }
    const SurveyMatch match = MatchSurvey(learnt, survey, frame == kAbsoluteFrame);
    // Where fixes and a survey disagree on the frame, there is no telling which is right.
    if (match.pairings.empty() || (frame == kAbsoluteFrame && !match.in_place)) continue;
    const AnchorId home = *atlas_.entry(indices[match.pairings.front().fresh]).home;
    map_->Place(home, match.survey_from_map * map_->Pose(home));
    for (const Pairing pairing : match.pairings)
      atlas_.Merge(indices[pairing.fresh], entries[pairing.mapped]);
    map_->constraints().CountClosures(1, 0);
  }
}

void LandmarkSource::Add(const Keyframe& keyframe) {
  if (keyframe.tracks.empty() && !open_.contains(keyframe.anchor.session)) return;
  LandmarkObserver& observer = open_[keyframe.anchor.session];
  observers_.insert(keyframe.anchor.session);
  if (observer.keyframes > 0 && keyframe.new_anchor) FollowLevel(observer, keyframe);
  observer.anchor = keyframe.anchor;
  ++observer.keyframes;
  const double distance = map_->anchor(keyframe.anchor).distance;
  for (const TrackObservation& observation : keyframe.tracks) {
    auto recent = std::ranges::find(observer.recent, observation.track, &RecentTrack::number);
    if (recent != observer.recent.end() &&
        !atlas_.entry(associations_.LandmarkOf(*recent)).exists()) {
      observer.recent.erase(recent);
      recent = observer.recent.end();
    }
    if (recent == observer.recent.end()) {
      recent = observer.recent.insert(recent, {.number = observation.track,
                                               .track = atlas_.AddTrack(observation.landmark.label),
                                               .first_keyframe = observer.keyframes,
                                               .first_anchor = keyframe.anchor,
                                               .finished = observation.finished});
      if (map_->frozen()) observer.transient.push_back(associations_.LandmarkOf(*recent));
      --observer.wait_nearby;
      --observer.wait_anywhere;
    }
    recent->last_keyframe = observer.keyframes;
    recent->last_distance = distance;
    const size_t count = atlas_.track(recent->track).observations.size();
    if (count > 0 && observation.weight.maxCoeff() < kLeastWeight) continue;
    CheckOdometry(keyframe.anchor, recent->track, observation);
    atlas_.Observe(recent->track, keyframe.anchor, observation);
    if (const auto& entry = atlas_.entry(associations_.LandmarkOf(*recent)); entry.held)
      survey_variances_[keyframe.anchor.session] = entry.local_variance;
    // A track that is still in doubt is looked at again each time that its evidence has doubled.
    recent->wants_search |= std::has_single_bit(count + 1);
    observer.has_news |= recent->wants_search;
  }

  std::ranges::stable_sort(observer.recent, {}, &RecentTrack::last_keyframe);
  const size_t excess = observer.recent.size() - std::min(observer.recent.size(), kMaxRecent);
  const auto kept = std::find_if(observer.recent.begin() + excess, observer.recent.end(),
                                 [&](const RecentTrack& recent) {
                                   return distance - recent.last_distance <= kRecentDistance;
                                 });
  // Tracks in view are never dropped, or each would come back as a new landmark.
  const auto end = std::min(
      kept, std::ranges::find_if(observer.recent, [&](const RecentTrack& recent) {
        return !recent.finished && recent.last_keyframe + kInViewKeyframes > observer.keyframes;
      }));
  std::for_each(observer.recent.begin(), end, [&](const RecentTrack& recent) { Forget(recent); });
  observer.recent.erase(observer.recent.begin(), end);
}

void LandmarkSource::FollowLevel(LandmarkObserver& observer, const Keyframe& keyframe) {
  for (const RecentTrack& recent : observer.recent)
    atlas_.FollowLevel(associations_.LandmarkOf(recent));
  // After a lift, a track goes on with whatever stands in the same place on the new floor.
  const std::optional<int>& named = keyframe.new_anchor->level;
  if (!named || *named == map_->anchor(observer.anchor).elevation.level) return;
  for (const RecentTrack& recent : std::exchange(observer.recent, {})) Forget(recent);
  observer.last_nearby = {};
}

void LandmarkSource::CheckOdometry(AnchorId anchor, int track,
                                   const TrackObservation& observation) {
  // One that has hardly been seen lies wherever the odometry has put it.
  constexpr size_t kLeastViews = 4;
  const int landmark = atlas_.track(track).landmark;
  const LandmarkAtlas::Entry& entry = atlas_.entry(landmark);
  const bool is_known = entry.prior || entry.tracks.size() > 1 ||
                        atlas_.track(track).observations.size() >= kLeastViews;
  if (!is_known || atlas_.Frame(landmark) != map_->Frame(anchor)) return;
  odometry_->ObservePoint(anchor, observation.Weighted(), atlas_.Position(landmark));
}

void LandmarkSource::Forget(const RecentTrack& recent) {
  if (identifier_.IsMisread(associations_.LandmarkOf(recent)) && !map_->frozen())
    return atlas_.Remove(associations_.LandmarkOf(recent));
  const LandmarkAtlas::Entry& entry = atlas_.entry(associations_.LandmarkOf(recent));
  if (entry.exists() && !entry.prior && !entry.transient && entry.tracks.front() == recent.track) {
    matcher_.Describe(associations_.LandmarkOf(recent));
  }
}

void LandmarkSource::Retiring(AnchorId anchor) {
  if (observers_.contains(anchor.session)) atlas_.Retiring(anchor);
}

void LandmarkSource::EndSession(SessionId session) {
  auto observer = open_.extract(session);
  if (!observer) return;
  matcher_.EndSession(session);
  // A closure that was waiting for more evidence will get none.
  associations_.Accept(observer.mapped(), observer.mapped().last_nearby);
  for (const RecentTrack& recent : observer.mapped().recent) Forget(recent);
  for (const int landmark : observer.mapped().transient) {
    if (atlas_.entry(landmark).exists()) atlas_.Remove(landmark);
  }
}

void LandmarkSource::Search(bool hurried) {
  UndoRejected();
  // Those that have waited longest go first, and the rest keep their news for the next round.
  std::vector<LandmarkObserver*> due;
  for (auto& [session, observer] : open_) {
    if (observer.has_news) due.push_back(&observer);
  }
  std::ranges::stable_sort(due, std::greater(), &LandmarkObserver::rounds_waited);
  const size_t served = MatchLocally(due);
  MatchByIds(std::span(due).first(served));
  for (LandmarkObserver* observer : std::span(due).subspan(served)) ++observer->rounds_waited;

  int64_t work = 0;
  for (LandmarkObserver* observer : std::span(due).first(served)) {
    observer->has_news = false;
    Tally(*observer);
    const bool is_passed_over = observer->wait_anywhere <= 0 && work >= kWorkPerRound;
    observer->rounds_waited = is_passed_over ? observer->rounds_waited + 1 : 0;
    if (observer->wait_anywhere <= 0 && !is_passed_over)
      work += relocator_.Relocate(*observer, hurried);
  }
}

size_t LandmarkSource::MatchLocally(std::span<LandmarkObserver* const> due) {
  int64_t work = 0;
  // Every session is matched before any match is added, so that one solve serves the whole fleet.
  std::vector<std::pair<LandmarkObserver*, Verdict>> verdicts;
  const auto accept_all = [&] {
    for (const auto& [observer, verdict] : std::exchange(verdicts, {}))
      associations_.Accept(*observer, verdict);
  };
  const auto match_in_place = [&](LandmarkObserver& observer) {
    LandmarkMatch match = matcher_.MatchInPlace(
        observer.anchor, associations_.Fresh(observer, true), associations_.Admits(observer));
    work += match.work;
    verdicts.emplace_back(&observer, std::move(match.verdict));
  };
  const bool crowded = due.size() >= kCrowd;
  if (!crowded) {
    for (LandmarkObserver* observer : due) match_in_place(*observer);
    accept_all();
  }
  size_t served = 0;
  for (; served < due.size() && (served == 0 || work < kWorkPerRound); ++served) {
    LandmarkObserver& observer = *due[served];
    bool found = false;
    if (observer.wait_nearby <= 0) {
      const LandmarkMatch match = matcher_.MatchNearby(
          observer.anchor, associations_.Fresh(observer, false), associations_.Admits(observer));
      work += match.work;
      observer.wait_nearby = match.work / kWorkPerTrack;
      observer.last_nearby = match.verdict;
      found = !match.verdict.pairings.empty() && !CanWait(observer, match.verdict);
      if (found) verdicts.emplace_back(&observer, match.verdict);
    }
    if (crowded && !found) match_in_place(observer);
  }
  accept_all();
  return served;
}

void LandmarkSource::MatchByIds(std::span<LandmarkObserver* const> due) {
  std::vector<LandmarkIdentifier::Identification> found;
  for (LandmarkObserver* observer : due) found.push_back(identifier_.Identify(*observer));
  for (size_t i = 0; i < due.size(); ++i) {
    if (found[i].slipped) associations_.AllowSlip(*due[i], found[i].verdict);
    associations_.Accept(*due[i], found[i].verdict);
  }
}

bool LandmarkSource::CanWait(const LandmarkObserver& observer, const Verdict& verdict) const {
  if (!verdict.closes_loop || verdict.probability > kBeyondDoubt ||
      observer.recent.size() < kMaxRecent)
    return false;
  return std::ranges::none_of(
      std::span(observer.recent).first(kSoonForgotten), [&](const RecentTrack& recent) {
        return std::ranges::count(verdict.pairings, associations_.LandmarkOf(recent),
                                  &Pairing::fresh) > 0;
      });
}

void LandmarkSource::UndoRejected() {
  map_->Solve();
  for (const ConstraintId id : map_->constraints().TakeRejectedLandmarks()) {
    const std::optional<int> track = atlas_.Disown(id);
    if (track) associations_.Split(*track);
  }
}

void LandmarkSource::Tally(LandmarkObserver& observer) {
  for (RecentTrack& recent : observer.recent) {
    recent.wants_search = false;
    // A track has had its chances once a few keyframes have passed.
    if (recent.tallied || recent.first_keyframe + kInViewKeyframes > observer.keyframes) continue;
    recent.tallied = true;
    const int landmark = associations_.LandmarkOf(recent);
    const LandmarkAtlas::Entry& entry = atlas_.entry(landmark);
    if (!entry.exists()) continue;
    if (entry.prior || entry.tracks.front() != recent.track) {
      observer.misses = 0;
      if (observer.probation) ++observer.probation->hits;
    } else if (associations_.IsCharted(observer, atlas_.Frame(landmark), atlas_.Position(landmark),
                                       false)) {
      ++observer.misses;
      if (observer.probation) ++observer.probation->misses;
    }
  }
  if (!observer.probation) return;
  if (observer.probation->misses >= observer.probation->hits + kMissesToDoubt) {
    for (const int track : observer.probation->tracks) associations_.Split(track);
    map_->Solve();
    observer.probation.reset();
  } else if (observer.probation->hits >= kProbationHits) {
    observer.probation.reset();
  }
}

void LandmarkSource::AddTo(CorrectionParts& parts) const {
  const auto found = open_.find(parts.anchor.session);
  if (found == open_.end()) return;
  parts.tracks = InView(found->second);
  parts.tentative = TentativeMatchOf(found->second);
  parts.contradicted |= map_->frozen() && found->second.misses >= kMissesToDoubt;
  parts.contradicted |= std::ranges::any_of(found->second.recent, [&](const RecentTrack& recent) {
    return recent.number == found->second.misplaced;
  });
}

Eigen::Matrix3d LandmarkSource::UnmodelledError(AnchorId anchor) const {
  const auto found = survey_variances_.find(anchor.session);
  const double variance = found == survey_variances_.end() ? 0 : found->second;
  return Eigen::Vector3d(variance, variance, 0).asDiagonal();
}

std::vector<std::pair<int, VariableId>> LandmarkSource::InView(
    const LandmarkObserver& observer) const {
  std::vector<std::pair<int, VariableId>> in_view;
  for (auto recent = observer.recent.rbegin(); recent != observer.recent.rend(); ++recent) {
    if (recent->last_keyframe + kInViewKeyframes <= observer.keyframes ||
        in_view.size() == kMaxInView)
      break;
    const std::optional<VariableId>& variable =
        atlas_.entry(associations_.LandmarkOf(*recent)).variable;
    if (variable && !recent->finished &&
        atlas_.Frame(associations_.LandmarkOf(*recent)) == map_->Frame(observer.anchor)) {
      in_view.emplace_back(recent->number, *variable);
    }
  }
  return in_view;
}

TentativeMatch LandmarkSource::TentativeMatchOf(const LandmarkObserver& observer) const {
  TentativeMatch tentative{.probability = observer.last_nearby.probability};
  for (const Pairing pairing : observer.last_nearby.tentative) {
    const LandmarkAtlas::Entry& fresh = atlas_.entry(pairing.fresh);
    const LandmarkAtlas::Entry& mapped = atlas_.entry(pairing.mapped);
    // Only a prior that nothing has used yet is independent of the correction.
    if (fresh.variable && mapped.prior && !mapped.variable &&
        map_->Frame(observer.anchor) == kAbsoluteFrame) {
      tentative.landmarks.push_back(*fresh.variable);
      tentative.positions.push_back(*mapped.prior);
    }
  }
  return tentative;
}

void LandmarkSource::Publish(int64_t first_id, RevisionContent& content) {
  map_->Solve();
  content.landmarks = PublishLandmarks(*map_, atlas_, observers_, first_id);
}

}  // namespace driftless

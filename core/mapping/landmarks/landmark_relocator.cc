#include "core/mapping/landmarks/landmark_relocator.h"

#include <algorithm>

namespace driftless {
namespace {

// A vehicle that is in the map's frame already searches the whole map once half of its recent
// tracks are new, and at least this many.
constexpr int kPlacedSearchInterval = 8;
// Overruling odometry and fixes takes more than placing a vehicle of which nothing is known.
constexpr size_t kLeastPairingsToOverrule = 7;

// Whether a place is the mapped one, where nine landmarks in ten are found again, and not a
// look-alike that shares half of them. It takes odds of 400 to 1: eleven hits, and three for a
// miss.
bool BeatsLookAlike(int hits, int misses) {
  return hits * std::log(0.9 / 0.5) + misses * std::log(0.1 / 0.5) >= std::log(400.0);
}

}  // namespace

int64_t LandmarkRelocator::Relocate(LandmarkObserver& observer, bool hurried) {
  const int64_t frame = map_->Frame(observer.anchor);
  const std::vector<int> fresh = associations_->Fresh(observer, false);
  std::vector<int> unmatched = fresh;
  std::erase_if(unmatched, [&](int landmark) { return atlas_->entry(landmark).tracks.size() > 1; });
  const bool placed = frame == map_->map_frame();
  if (placed && hurried) return 0;
  if (placed && !map_->has_several_frames() && 2 * unmatched.size() < observer.recent.size())
    return 0;
  const int interval = std::max<int>(kPlacedSearchInterval, fresh.size() / 2);
  if (placed && !map_->has_several_frames() && !IsUntested(observer) &&
      !IsContradicted(observer, unmatched)) {
    observer.wait_anywhere = interval;
    return 0;
  }
  const LandmarkMatcher::Admits admits = associations_->Admits(observer);
  const LandmarkMatch match = matcher_->MatchAnywhere(fresh, [&](int a, int b) {
    return admits(a, b) && (atlas_->Frame(b) != frame || !std::ranges::binary_search(fresh, b));
  });
  observer.wait_anywhere = (placed ? interval : 0) + match.work / kWorkPerTrack;
  if (!match.verdict.pairings.empty()) MoveTo(observer, fresh, match.verdict);
  return match.work;
}

int LandmarkRelocator::CountCharted(const LandmarkObserver& observer, std::span<const int> fresh,
                                    int64_t frame, const Pose2& move, bool by_survey) {
  return std::ranges::count_if(fresh, [&](int landmark) {
    return associations_->IsCharted(observer, frame, move * atlas_->Position(landmark), by_survey);
  });
}

bool LandmarkRelocator::IsContradicted(const LandmarkObserver& observer,
                                       std::span<const int> fresh) {
  return map_->frozen() || CountCharted(observer, fresh, map_->Frame(observer.anchor), {}, true) >=
                               static_cast<int>(kChartedCount);
}

void LandmarkRelocator::MoveTo(LandmarkObserver& observer, std::span<const int> fresh,
                               const Verdict& verdict) {
  const int64_t frame = map_->Frame(observer.anchor);
  // A look-alike shares some landmarks with the real place, but not most of them.
  const int target = verdict.pairings.front().mapped;
  const int64_t target_frame = atlas_->Frame(target);
  const int hits = verdict.pairings.size();
  const int charted = CountCharted(observer, fresh, target_frame, verdict.mapped_from_fresh, false);
  if (3 * hits < 2 * charted) return;
  // Merging two learnt frames changes the map, and takes more, unless there is no more to be seen.
  const bool merges = target_frame != frame && !map_->frozen() && !atlas_->entry(target).surveyed;
  if (merges && 3 * hits < atlas_->size() && !BeatsLookAlike(hits, std::max(0, charted - hits)))
    return;

  const Pose2 map_from_anchor = verdict.mapped_from_fresh * map_->Pose(observer.anchor);
  if (target_frame == frame) {
    if (verdict.pairings.size() < kLeastPairingsToOverrule) return;
    if (!(IsUntested(observer) && atlas_->entry(target).surveyed) &&
        !IsContradicted(observer, fresh))
      return;
    if (UndoWeakerClosure(observer, verdict)) return;
    associations_->AllowSlip(observer, verdict);
  } else if (target_frame == kAbsoluteFrame) {
    map_->Place(observer.anchor, map_from_anchor);
  } else {
    const AnchorId home = *atlas_->entry(target).home;
    map_->Join(home, observer.anchor, map_->Pose(home).inverse() * map_from_anchor);
  }
  if (target_frame != frame) observer.probation = MergeProbation{};
  associations_->Accept(observer, verdict);
}

bool LandmarkRelocator::UndoWeakerClosure(LandmarkObserver& observer, const Verdict& verdict) {
  std::vector<int> matched;
  for (const RecentTrack& recent : observer.recent) {
    const LandmarkAtlas::Entry& entry = atlas_->entry(associations_->LandmarkOf(recent));
    if (!entry.exists()) continue;
    const bool is_of_this_pass =
        entry.origin.session == observer.anchor.session &&
        recent.last_distance - map_->anchor(entry.origin).distance < kPassLength;
    if (entry.prior || (entry.tracks.front() != recent.track && !is_of_this_pass))
      matched.push_back(recent.track);
  }
  if (2 * matched.size() > verdict.pairings.size() ||
      std::ranges::none_of(matched, [&](int track) { return associations_->ClosedLoop(track); })) {
    return false;
  }
  for (const int track : matched) associations_->Split(track);
  map_->Solve();
  observer.wait_nearby = observer.wait_anywhere = 0;
  return true;
}

}  // namespace driftless

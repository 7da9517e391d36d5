#include "core/mapping/landmarks/landmark_associations.h"

#include <algorithm>

namespace driftless {

void LandmarkAssociations::Split(int track) {
  if (atlas_->Split(track)) map_->constraints().CountClosures(0, closure_tracks_.erase(track));
}

void LandmarkAssociations::Accept(LandmarkObserver& observer, const Verdict& verdict) {
  // An earlier merge may have moved either side, and a landmark's first track says where to.
  std::vector<std::pair<int, int>> moved;
  const auto resolve = [&](int landmark) {
    for (const auto& [from, into] : moved) landmark = landmark == from ? into : landmark;
    return landmark;
  };
  for (const Pairing pairing : verdict.pairings) {
    const int from = resolve(pairing.fresh);
    const int into = resolve(pairing.mapped);
    if (from == into || !atlas_->entry(from).exists() || !atlas_->entry(into).exists() ||
        atlas_->entry(from).prior) {
      continue;
    }
    if (observer.probation)
      std::ranges::copy(atlas_->entry(from).tracks, std::back_inserter(observer.probation->tracks));
    observer.has_matched |= atlas_->entry(into).prior.has_value();
    if (verdict.closes_loop && moved.empty())
      closure_tracks_.insert(atlas_->entry(from).tracks.front());
    atlas_->Merge(from, into);
    moved.emplace_back(from, into);
  }
  if (verdict.closes_loop && !moved.empty()) {
    map_->constraints().CountClosures(1, 0);
    observer.misses = 0;
  }
}

void LandmarkAssociations::AllowSlip(const LandmarkObserver& observer, const Verdict& verdict) {
  AnchorId first = observer.anchor;
  for (const RecentTrack& recent : observer.recent) {
    const auto is_paired = [&](Pairing pairing) { return pairing.fresh == LandmarkOf(recent); };
    if (std::ranges::any_of(verdict.pairings, is_paired))
      first = std::min(first, recent.first_anchor);
  }
  const Eigen::Vector3d slip =
      Difference(verdict.mapped_from_fresh * map_->Pose(first), map_->Pose(first));
  const double squared = slip.head<2>().squaredNorm();
  map_->chains().Loosen(first, Eigen::Vector3d(squared, squared, slip.z() * slip.z()).asDiagonal());
}

std::vector<int> LandmarkAssociations::Fresh(const LandmarkObserver& observer,
                                             bool only_wanted) const {
  std::vector<int> fresh;
  for (auto recent = observer.recent.rbegin();
       recent != observer.recent.rend() && fresh.size() < kMaxRecent; ++recent) {
    const int landmark = LandmarkOf(*recent);
    const LandmarkAtlas::Entry& entry = atlas_->entry(landmark);
    const bool is_settled = entry.prior || (map_->frozen() && !entry.transient);
    if (entry.exists() && !is_settled && (recent->wants_search || !only_wanted) &&
        atlas_->Frame(landmark) == map_->Frame(observer.anchor)) {
      fresh.push_back(landmark);
    }
  }
  std::ranges::sort(fresh);
  fresh.erase(std::unique(fresh.begin(), fresh.end()), fresh.end());
  return fresh;
}

LandmarkMatcher::Admits LandmarkAssociations::Admits(const LandmarkObserver& observer) const {
  absl::flat_hash_map<int, RecentTrack> newest;
  for (const RecentTrack& recent : observer.recent) newest[LandmarkOf(recent)] = recent;
  return [this, newest = std::move(newest)](int fresh, int mapped) {
    const LandmarkAtlas::Entry& a = atlas_->entry(fresh);
    const LandmarkAtlas::Entry& b = atlas_->entry(mapped);
    // Within a frame the younger landmark looks for the older, so that each pair is tried once.
    if (mapped >= fresh && !b.prior && atlas_->Frame(mapped) == atlas_->Frame(fresh)) return false;
    const std::vector<int>& refuted = atlas_->track(a.tracks.front()).refuted;
    if (!a.label.Admits(b.label) || std::ranges::find(refuted, mapped) != refuted.end())
      return false;
    if (a.home && b.home && !b.prior && atlas_->Frame(mapped) == atlas_->Frame(fresh) &&
        !newest.contains(mapped) && !map_->chains().ShareLevel(a.origin, b.origin))
      return false;
    const RecentTrack& x = newest.at(fresh);
    if (!newest.contains(mapped)) {
      const bool is_of_this_pass =
          x.finished && b.home && b.home->session == x.first_anchor.session &&
          std::abs(x.last_distance - map_->anchor(*b.home).distance) <= kPassLength;
      return !b.transient && !is_of_this_pass;
    }

    // Two that were in view together are two, and a finished estimate comes once in a pass.
    const RecentTrack& y = newest.at(mapped);
    if (x.finished && y.finished) return std::abs(x.last_distance - y.last_distance) > kPassLength;
    return x.first_keyframe != y.first_keyframe && std::min(x.last_keyframe, y.last_keyframe) <=
                                                       std::max(x.first_keyframe, y.first_keyframe);
  };
}

bool LandmarkAssociations::IsCharted(const LandmarkObserver& observer, int64_t frame,
                                     const Eigen::Vector2d& position, bool by_survey) {
  const double distance = map_->anchor(observer.anchor).distance;
  const auto is_known = [&](int landmark) {
    const LandmarkAtlas::Entry& entry = atlas_->entry(landmark);
    if (entry.label.level != map_->anchor(observer.anchor).elevation.level) return false;
    // A survey need not list all that a vehicle detects.
    if (entry.prior) return by_survey || !entry.surveyed;
    const AnchorId origin = entry.origin;
    return !entry.transient && (origin.session != observer.anchor.session ||
                                map_->anchor(origin).distance < distance - 2 * kRecentDistance);
  };
  return std::ranges::count_if(atlas_->Near(frame, position, kChartedRadius, kMaxRecent),
                               is_known) >= static_cast<int>(kChartedCount);
}

}  // namespace driftless

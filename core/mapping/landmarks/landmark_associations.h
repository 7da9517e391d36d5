// Which landmark each of a session's tracks is taken for: the pairings that are allowed, and making
// and undoing them.
#pragma once

#include <set>
#include <vector>

#include "core/mapping/landmarks/landmark_matcher.h"
#include "core/mapping/landmarks/landmark_observer.h"

namespace driftless {

// A place is charted if it has this many landmarks within this many metres.
inline constexpr size_t kChartedCount = 3;
inline constexpr double kChartedRadius = 10;

class LandmarkAssociations {
 public:
  LandmarkAssociations(BiasMap* map, LandmarkAtlas* atlas) : map_(map), atlas_(atlas) {}

  // The distinct landmarks behind the session's recent tracks that have no prior.
  std::vector<int> Fresh(const LandmarkObserver& observer, bool only_wanted) const;
  LandmarkMatcher::Admits Admits(const LandmarkObserver& observer) const;
  // Whether the map knows of other landmarks around `position`, and so should have known this one.
  bool IsCharted(const LandmarkObserver& observer, int64_t frame, const Eigen::Vector2d& position,
                 bool by_survey);

  // Loosens the odometry into the first anchor that saw any of a match, by as much as that moves
  // it.
  void AllowSlip(const LandmarkObserver& observer, const Verdict& verdict);
  void Accept(LandmarkObserver& observer, const Verdict& verdict);
  // Gives a track a landmark of its own again.
  void Split(int track);
  bool ClosedLoop(int track) const { return closure_tracks_.contains(track); }

  int LandmarkOf(const RecentTrack& recent) const { return atlas_->track(recent.track).landmark; }

  void Fields(auto& archive) { archive(closure_tracks_); }

 private:
  BiasMap* map_;
  LandmarkAtlas* atlas_;
  // One track of each closure, whose undoing counts as its retraction.
  std::set<int> closure_tracks_;
};

}  // namespace driftless

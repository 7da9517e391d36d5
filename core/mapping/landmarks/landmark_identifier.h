// Matches landmarks by their ids where geometry alone would not: a known id that turns up in the
// wrong place says that the vehicle is there, unless it was misread or the landmark was moved.
#pragma once

#include <span>
#include <vector>

#include "core/mapping/landmarks/landmark_associations.h"

namespace driftless {

class LandmarkIdentifier {
 public:
  LandmarkIdentifier(BiasMap* map, LandmarkAtlas* atlas, LandmarkAssociations* associations)
      : map_(map), atlas_(atlas), associations_(associations) {}

  struct Identification {
    Verdict verdict;
    // The odometry must give way for it.
    bool slipped = false;
  };
  // Within the session's frame. Also sets or clears the observer's `misplaced`.
  Identification Identify(LandmarkObserver& observer);

  // Whether the landmark was glimpsed once, with the id of another or in its place.
  bool IsMisread(int landmark);

 private:
  // A recent landmark, and the established one that has its id.
  struct Claim {
    Pairing pairing;
    // Its newest track, and when its oldest began.
    RecentTrack recent;
    int first_keyframe = 0;
    AnchorId first_anchor;
    // The squared Mahalanobis distance between the two, and their place in the joint covariance.
    double surprise = 0;
    int index = 0;
    int refusals = 0;
    // A misreading seldom comes twice running.
    bool persistent = false;
    // It lies on a landmark with another id.
    bool mislabelled = false;
  };

  std::optional<int> Namesake(int landmark);
  // Newest first.
  std::vector<Claim> Claims(const LandmarkObserver& observer);
  // The claims whose mutual distances agree with the map's, starting from the newest that persists.
  std::vector<Claim> Consensus(std::span<const Claim> claims, const Eigen::MatrixXd& joint) const;
  // The tracks since the first of these began that are where the map has them.
  int CountWitnesses(const LandmarkObserver& observer, std::span<const Claim> claims) const;
  // Whether one with another label lies where it does, give or take `drift` metres.
  bool StandsOnAnother(int fresh, double drift);

  BiasMap* map_;
  LandmarkAtlas* atlas_;
  LandmarkAssociations* associations_;
};

}  // namespace driftless

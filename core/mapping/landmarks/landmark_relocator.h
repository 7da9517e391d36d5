// Finds a vehicle by its landmarks in another frame, or where its drift should not have taken it.
#pragma once

#include <span>

#include "core/mapping/landmarks/landmark_associations.h"

namespace driftless {

class LandmarkRelocator {
 public:
  LandmarkRelocator(BiasMap* map, LandmarkAtlas* atlas, LandmarkMatcher* matcher,
                    LandmarkAssociations* associations)
      : map_(map), atlas_(atlas), matcher_(matcher), associations_(associations) {}

  // Returns the work that it took, in comparisons.
  int64_t Relocate(LandmarkObserver& observer, bool hurried);

 private:
  void MoveTo(LandmarkObserver& observer, std::span<const int> fresh, const Verdict& verdict);
  // Odometry is overruled only where the map says that the vehicle is not where it thinks, or by a
  // survey that has never borne the vehicle out.
  bool IsContradicted(const LandmarkObserver& observer, std::span<const int> fresh);
  bool IsUntested(const LandmarkObserver& observer) const {
    return !observer.has_matched && atlas_->has_survey();
  }
  // Takes back a recent closure that rests on far fewer landmarks than a match which contradicts
  // it: that is likelier to be wrong than the odometry since. Returns whether there was one.
  bool UndoWeakerClosure(LandmarkObserver& observer, const Verdict& verdict);
  // Of the `fresh` landmarks, once `move` has put them in `frame`.
  int CountCharted(const LandmarkObserver& observer, std::span<const int> fresh, int64_t frame,
                   const Pose2& move, bool by_survey);

  BiasMap* map_;
  LandmarkAtlas* atlas_;
  LandmarkMatcher* matcher_;
  LandmarkAssociations* associations_;
};

}  // namespace driftless

// Where the solution allows an anchor to be, as seen from a submap that it may be revisiting.
#pragma once

#include "core/geometry/uncertain.h"
#include "core/mapping/scans/scan_atlas.h"
#include "core/scan/window_search.h"

namespace driftless {

class LoopGate {
 public:
  // `untied` is the distance driven since a closure last held the anchor's chain. Drift has long
  // tails, so the window also grows with that, whatever the covariance says.
  LoopGate(const SubmapCandidate& target, const UncertainPose& target_from_anchor, double cell,
           double untied);

  const Pose2& target_from_anchor() const { return expected_.mean; }

  // Whether a match from the expected pose needs no search and has no room for a rival, for a scan
  // whose points are about `lever` metres away.
  bool IsTight(double lever) const;
  // How many metres from the expected position the window reaches.
  double slack() const;
  // In the submap's frame.
  Window window() const;

  // The squared Mahalanobis distance of a match from what the covariance allows.
  double Surprise(const UncertainPose& target_from_anchor) const;
  // Whether a match lies within the window.
  bool Admits(const UncertainPose& target_from_anchor) const;

 private:
  SubmapCandidate target_;
  UncertainPose expected_;
  double cell_;
  // The covariance with the allowance for long tails.
  Eigen::Matrix3d widened_;
};

// A Surprise beyond this is four sigmas out.
inline constexpr double kExpectedSurprise = 16;

}  // namespace driftless

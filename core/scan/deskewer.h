// The current sweep, straightened by the best velocity so far.
//
// A wrong velocity shifts the matched pose at the scan's time, but not that in the middle of the
// sweep. Velocities taken from the former would feed their errors back and oscillate, so they are
// taken between middles.
#pragma once

#include <optional>

#include "core/scan/locator.h"
#include "core/scan/sweep.h"

namespace driftless {

struct Deskewer {
  // Fills `points`, given the body's velocity along its own axes.
  void Straighten(const Eigen::Vector3d& body_velocity);

  // What `step`, from the last scan's time to this one's, comes to at the velocity between middles.
  Pose2 StepBetweenMiddles(const Predictor& predictor, const Pose2& step) const;

  // If `first_sweep` is kept: draws it again in the map, and straightens this sweep likewise.
  void RedrawFirst(const Eigen::Vector3d& first_velocity, LocalMap& map);

  // Straightens the sweep by the velocity that `location` implies, and matches it again if that
  // changes it much.
  void Refine(const Predictor& predictor, const Pose2& map_from_last, LocalMap& map,
              Locator& locator, Location& location);

  bool skewed() const { return sweep.MeanTime() != 0; }
  View Look() const { return View::Of(sweep.origin, points, sweep.open); }

  Sweep sweep;
  // In the body's frame at the scan's time.
  Points points;
  Eigen::Vector3d velocity = Eigen::Vector3d::Zero();
  Pose2 body_from_middle;
  Pose2 last_body_from_middle;
  // Kept while it is all that the map holds, if it could not be de-skewed: the velocity during the
  // first sweep is known only at the second.
  std::optional<Sweep> first_sweep;
};

}  // namespace driftless

// Removes from a lidar's scans what travels with the vehicle: its own body, a load, a trailer, or
// the line that a tilted lidar draws on the floor.
//
// Such a thing keeps its place in the body's frame. So does the wall of a straight corridor, but
// only the former has to pass through space that the lidar saw to be empty.
#pragma once

#include <optional>
#include <vector>

#include "core/scan/surfel_grid.h"
#include "core/scan/sweep.h"
#include "core/scan/view.h"

namespace driftless {

class SelfFilter {
 public:
  // Returns the share of the points that it removed.
  double Apply(Sweep& sweep);

  // Learns from the sweep that was last given to Apply, now that its pose is known. `path` is any
  // frame that stays fixed.
  void Learn(const Pose2& path_from_body, float cell);

  void Fields(auto& archive) { archive(path_from_last_, last_view_, suspects_, attached_); }

 private:
  // The points of the sweep that, if they ride with the vehicle, have crossed empty space.
  std::vector<bool> Trespassers(const View& view, const Pose2& last_from_body, float cell) const;

  // As it was before filtering.
  Sweep sweep_;

  // At the last comparison.
  std::optional<Pose2> path_from_last_;
  View last_view_;
  // In the body's frame. A surfel's weight counts the comparisons in a row that have found it.
  SurfelGrid suspects_;
  SurfelGrid attached_;
};

}  // namespace driftless

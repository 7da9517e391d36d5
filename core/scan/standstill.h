// Where a scene barely holds the vehicle, a match goes wherever its guess puts it, and so would
// follow wheels that spin. The few points that then fall off the map are too few to steer the
// match, but enough to tell whether the vehicle is still where a scan last held it.
#pragma once

#include "core/scan/deskewer.h"
#include "core/scan/locator.h"

namespace driftless {

class StandstillCheck {
 public:
  // Moves `location` back to where the vehicle was last held, if the scene says that it has not
  // left. Returns whether it did.
  bool Apply(const LocalMap& map, const Deskewer& scan, const Pose2& map_from_last,
             Locator& locator, Location& location) const;

  // Follows each step. A scan `holds` the vehicle if it measures every direction.
  void Follow(const Pose2& step, bool holds) {
    held_from_body_ = holds ? Pose2{} : held_from_body_ * step;
  }

  void Fields(auto& archive) { archive(held_from_body_); }

 private:
  Pose2 held_from_body_;
};

}  // namespace driftless

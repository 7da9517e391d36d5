// What has changed between two revisions of one map.
#pragma once

#include "core/revision/revision_content.h"

namespace driftless {

struct RevisionDifference {
  struct Counts {
    int64_t added = 0;
    int64_t removed = 0;
    // A submap whose surfaces were brought up to date, or a landmark with another label.
    int64_t changed = 0;
  };

  Counts submaps;
  Counts landmarks;
  bool roads_changed = false;
  // Of what both have: the rigid motion that best explains how it moved, and the furthest that
  // anything moved, in all and besides that motion.
  Pose2 to_from_from;
  double largest_shift = 0;
  double largest_bend = 0;
};

// Submap bodies and roads are the same if they are the same object.
RevisionDifference Compare(const RevisionContent& from, const RevisionContent& to);

}  // namespace driftless

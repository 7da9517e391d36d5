// Changes to a published map that are confined to one area.
#pragma once

#include <Eigen/Geometry>

#include "absl/status/status.h"
#include "core/geometry/polygon.h"
#include "core/revision/revision_content.h"

namespace driftless {

// Both are Unavailable if a submap cannot be read, and leave `content` half changed.

// Forgets the surfaces, the free space and the learnt landmarks in `area` on one level.
absl::Status Erase(RevisionContent& content, const Polygon& area, int level);

// Takes back whatever `content` has learnt outside `area` since `base`.
absl::Status KeepLearningWithin(const Polygon& area, const RevisionContent& base,
                                RevisionContent& content);

}  // namespace driftless

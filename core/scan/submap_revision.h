// Brings a submap up to date with a newer one of the same place.
#pragma once

#include <memory>

#include "core/scan/submap.h"

namespace driftless {

// The surfels that were hit often and seldom missed. Lighter ones are mostly noise.
Surfels FirmSurfels(const Submap& submap);

// `old` without what `newer` saw through, and with what has appeared or been uncovered. It keeps
// its frame and its viewpoints. Null if the place has not changed.
std::shared_ptr<const Submap> Revise(const Submap& old, const Submap& newer,
                                     const Pose2& old_from_newer);

}  // namespace driftless

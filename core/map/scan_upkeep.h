// Keeps the number of submaps in step with the ground covered, and not with the distance driven.
#pragma once

#include "core/map/scan_atlas.h"

namespace driftless {

// Judges a submap that has passed its probation against the older ones around it. It is removed if
// it shows nothing new. Otherwise it stays, and older ones that it shows to be out of date go as
// soon as newer ones cover their ground.
void ReviewSubmap(SubmapId id, ScanAtlas& atlas);

}  // namespace driftless

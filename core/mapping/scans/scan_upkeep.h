// Keeps the number of submaps in step with the ground covered, and not with the distance driven.
#pragma once

#include "core/mapping/scans/scan_atlas.h"

namespace driftless {

// Judges a submap that has passed its probation against the older ones around it. Those that it
// shows to be out of date are replaced by revised copies, which hang from the same anchors. It is
// then removed, unless it still shows something new.
void ReviewSubmap(SubmapId id, ScanAtlas& atlas);

// Whether a submap shows nothing that the older ones do not, as they stand.
bool IsRedundant(SubmapId id, ScanAtlas& atlas);

}  // namespace driftless

// The landmarks of the next revision: the base's, brought up to date, and those learnt since.
#pragma once

#include <set>
#include <vector>

#include "core/mapping/landmarks/landmark_atlas.h"

namespace driftless {

// `observers` are the sessions that detect landmarks. The others say nothing by not seeing one.
std::vector<PublishedLandmark> PublishLandmarks(const BiasMap& map, const LandmarkAtlas& atlas,
                                                const std::set<SessionId>& observers,
                                                int64_t first_id);

}  // namespace driftless

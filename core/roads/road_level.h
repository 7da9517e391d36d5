// Which of the roads that cross at different levels a vehicle is on.
#pragma once

#include <optional>

#include "core/geometry/pose2.h"
#include "core/roads/road_network.h"

namespace driftless {

// The level of the road that runs the vehicle's way within `slack` metres of it. Where there are
// several, as at the end of a bridge or on a double deck, it is the one nearest to `last_level`.
std::optional<int> RoadLevelAt(const RoadNetwork& network, const Pose2& pose, double slack,
                               int last_level);

}  // namespace driftless

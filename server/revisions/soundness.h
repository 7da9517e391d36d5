// Whether what was read from a record is within the bounds that the algorithms count on.
#pragma once

#include "core/roads/road_network.h"
#include "core/scan/submap.h"

namespace driftless::server {

bool IsSoundCell(float cell);
bool IsSoundLevel(int level);
bool IsSound(const Cloud& cloud);
// Their views are not looked at.
bool IsSound(const std::vector<Viewpoint>& viewpoints);
bool IsSound(const Submap& submap);
bool IsSound(const ScanKeyframe& scan);
bool IsSound(const RoadGeometry& roads);

}  // namespace driftless::server

// What OpenStreetMap's tags say of a way. GIS layers are read by the same attribute names.
#pragma once

#include <optional>

#include "core/geo/attributes.h"
#include "core/roads/road_options.h"

namespace driftless {

struct WayTags {
  // From `width`, or else from `lanes`, or else from the kind of way.
  double width = 0;
  bool one_way = false;
  // Traffic runs against the order of the points.
  bool reversed = false;
  // A closed way that is open ground, such as a car park or a square.
  bool area = false;
};

// Nothing if the way is of a kind that the profile does not use. One of no stated kind is used.
std::optional<WayTags> ReadWayTags(const Attributes& tags, RoadProfile profile);

}  // namespace driftless

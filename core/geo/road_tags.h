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
  // From `layer`, or else from `bridge` or `tunnel`.
  int level = 0;
};

// Nothing if the profile does not use the way: it is closed, or of another kind, or something else
// altogether, such as a river. A line that says nothing of what it is is used.
std::optional<WayTags> ReadWayTags(const Attributes& tags, RoadProfile profile);

// "a car" or "a pedestrian".
const char* TravellerOf(RoadProfile profile);
// For `count` of `what` that ReadWayTags gave nothing for.
std::string LeftOutWarning(absl::string_view what, int64_t count, RoadProfile profile);

}  // namespace driftless

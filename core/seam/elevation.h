// Where an anchor lies in the third dimension. The bias map is planar, so this stands beside it.
#pragma once

#include <algorithm>
#include <optional>

#include "core/geometry/vertical.h"

namespace driftless {

struct Elevation {
  // A bound on drift that says nothing.
  static constexpr double kAnyDrift = 1e9;

  // The height in the map of a pose near the anchor, given that in the session's own frame.
  std::optional<Height> HeightOf(const std::optional<Height>& own) const {
    if (!height || !local || !own) return height ? height : own;
    return Height{height->z + own->z - local->z,
                  height->variance + std::abs(own->variance - local->variance)};
  }

  int level = 0;
  // The metres travelled since the vehicle last named its level.
  std::optional<double> since_named;
  // In the map's frame, and in the session's own.
  std::optional<Height> height;
  std::optional<Height> local;
  // The most metres by which the height may have drifted: since the chain began, and since it last
  // agreed with that of an earlier pass.
  double drift = 0;
  double untied_drift = kAnyDrift;
  // The metres above the lowest, and below the highest, of the anchors on the way here.
  double risen = 0;
  double fallen = 0;

  void Fields(auto& archive) {
    archive(level, since_named, height, local, drift, untied_drift, risen, fallen);
  }
};

// Another place, as far as it matters whether a vehicle is above it.
struct Footing {
  static Footing Of(const Elevation& elevation, bool same_chain) {
    return {elevation.level, elevation.height ? std::optional(elevation.height->z) : std::nullopt,
            same_chain ? std::optional(elevation.drift) : std::nullopt};
  }

  int level = 0;
  std::optional<double> z;
  // As in Elevation, if the place is on the vehicle's own chain.
  std::optional<double> drift;
};

// Two floors are at least twice this many metres apart.
inline constexpr double kHalfStorey = 1.1;

// Whether the vehicle has climbed or descended from that place's height, by more than drift
// explains.
inline bool HasLeftHeight(const Elevation& here, const Footing& place) {
  if (!here.height || !place.z) return false;
  const double above = here.height->z - *place.z;
  const double drift =
      place.drift ? std::min(here.untied_drift, here.drift - *place.drift) : here.untied_drift;
  return std::abs(above) > kHalfStorey + std::max(drift, kHalfStorey / 2) &&
         std::abs(above) < (above > 0 ? here.risen : here.fallen) + kHalfStorey;
}

// Whether what is seen from here may be matched with what was seen from there. The level of a deck
// that is new is known only once the vehicle is over the one below, so heights count as well.
inline bool IsSameLevel(const Elevation& here, const Footing& place) {
  return here.level == place.level && !HasLeftHeight(here, place);
}

}  // namespace driftless

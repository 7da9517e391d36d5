// Which frame a map's coordinates are in.
#pragma once

#include <cstdint>
#include <optional>

#include "core/geometry/pose2.h"
#include "core/seam/ids.h"

namespace driftless {

// The frame of fixes and surveys, and of every map that has been published.
inline constexpr int64_t kAbsoluteFrame = -1;

// Any other frame is named after its oldest anchor.
inline int64_t FrameFoundedBy(AnchorId anchor) {
  return (static_cast<int64_t>(anchor.session) << 32) + anchor.index;
}

inline AnchorId FounderOf(int64_t frame) {
  return {SessionId{frame >> 32}, static_cast<int>(frame & INT32_MAX)};
}

// It changes when an operator aligns the map. What was stored before then keeps its own datum, and
// is converted when it is read.
struct Datum {
  // The frame in which the map was first published.
  int64_t origin = kAbsoluteFrame;
  Pose2 map_from_origin;

  // this_from_other, unless the two have nothing in common.
  std::optional<Pose2> From(const Datum& other) const {
    if (origin != other.origin) return std::nullopt;
    return *this == other ? Pose2{} : map_from_origin * other.map_from_origin.inverse();
  }

  // The coordinates count from wherever the first vehicle happened to start.
  bool is_arbitrary() const {
    return origin != kAbsoluteFrame && map_from_origin.vector().isZero(0);
  }

  bool operator==(const Datum& other) const {
    return origin == other.origin && map_from_origin.vector() == other.map_from_origin.vector();
  }

  void Fields(auto& archive) { archive(origin, map_from_origin); }
};

}  // namespace driftless

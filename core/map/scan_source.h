// The high level of LPG-SLAM: keeps the submaps, and ties anchors to the ones that they revisit.
#pragma once

#include <cstdint>

#include "core/map/bias_map.h"
#include "core/map/constraint_source.h"
#include "core/scan/occupancy.h"

namespace driftless {

class ScanSource : public ConstraintSource {
 public:
  explicit ScanSource(BiasMap* /*map*/) {}

  void Add(const Keyframe& /*keyframe*/) override {}

  // The submaps in the map's frame, where the solution puts them.
  OccupancyGrid Occupancy(int /*max_side*/) const { return {}; }
  int64_t submap_count() const { return 0; }
};

}  // namespace driftless

// Replaces a map's layers. Until the map is pinned they go to its mapper, and may move the map.
// After that they make a revision, and move nothing.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "core/geo/layers.h"
#include "core/import/occupancy_layer.h"
#include "server/maps/publisher.h"

namespace driftless::server {

// For the map's strand. A call that fails changes nothing.
class Layers {
 public:
  using Warnings = std::vector<std::string>;

  Layers(MapContext* map, Publisher* publisher, Rounds* rounds)
      : map_(*map), publisher_(*publisher), rounds_(*rounds) {}

  absl::StatusOr<Warnings> LoadLandmarks(std::span<const LayerFile> files);
  absl::StatusOr<Warnings> LoadRoads(std::span<const LayerFile> files, RoadProfile profile,
                                     const RoadOptions& options);
  // This one always makes a revision, and freezes the map.
  absl::StatusOr<Warnings> LoadOccupancy(std::span<const LayerFile> files,
                                         const OccupancyOptions& options, int level);

 private:
  template <typename Read>
  auto ReadLayer(const Read& read) -> decltype(read(nullptr));
  bool makes_revision() const { return map_.storage.is_pinned() || map_.storage.head.frozen; }

  MapContext& map_;
  Publisher& publisher_;
  Rounds& rounds_;
};

}  // namespace driftless::server

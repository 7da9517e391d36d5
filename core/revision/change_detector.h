// Compares a localized vehicle's scans with the revision, to find where the site has changed.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "core/revision/revision.h"

namespace driftless {

// What one scan says of the map around it. The points are in the body's frame.
struct ScanReport {
  int64_t revision = 0;
  Pose2 map_from_body;
  std::shared_ptr<const View> view;
  // Metres: how far it looked, and by how much a beam must pass a point to have seen through it.
  float reach = 0;
  float margin = 0;
  // Returns that lie on the map's surfaces, returns where the map has free space, and surfaces of
  // the map that beams passed through.
  Points matched;
  Points appeared;
  Points vanished;
  int level = 0;

  void Fields(auto& archive) {
    archive(revision, map_from_body, view, reach, margin, matched, appeared, vanished, level);
  }
};

// For one vehicle. Not thread-safe.
class ChangeDetector {
 public:
  // Empty if too little of the scan fits the map for the pose to be relied on.
  std::optional<ScanReport> Compare(const Revision& revision, const ScanKeyframe& scan,
                                    const Pose2& map_from_body, int level);

 private:
  struct Neighbour {
    std::shared_ptr<const SubmapBody> body;
    std::shared_ptr<const SubmapMatcher> matcher;
    // Only read for the nearest.
    std::shared_ptr<const Submap> submap;
    Pose2 submap_from_body;
  };

  void FindNeighbours(const Revision& revision, const Pose2& map_from_body, int level);
  bool IsOnSurface(const Eigen::Vector2d& point) const;

  // Nearest first. They mostly serve the next scan too.
  std::vector<Neighbour> neighbours_;
};

}  // namespace driftless

// What scans contribute to a map. All of it is immutable once made.
#pragma once

#include <memory>
#include <vector>

#include "core/scan/cloud.h"
#include "core/scan/points.h"
#include "core/scan/view.h"

namespace driftless {

// Anchors lie this many cells apart, and a new submap begins every so many anchors.
inline constexpr double kAnchorCells = 10;
inline constexpr int kAnchorsPerSubmap = 8;

// A surfel of less weight may be a passer-by, or a stray sample of a distant wall.
inline constexpr float kFirmWeight = 0.5;

// A place from which a submap was seen.
struct Viewpoint {
  // The index of an anchor of the submap's session.
  int anchor = 0;
  Pose2 submap_from_anchor;
  std::shared_ptr<const View> view;

  void Fields(auto& archive) { archive(anchor, submap_from_anchor, view); }
};

// A stretch of the reflection map, short enough to be taken as rigid.
struct Submap {
  float cell = 0;
  Surfels surfels;
  // In order of travel. Never empty.
  std::vector<Viewpoint> viewpoints;
  // Empty unless the map keeps one. Its z counts from the body at the middle viewpoint.
  Cloud cloud;

  void Fields(auto& archive) { archive(cell, surfels, viewpoints, cloud); }
};

struct ScanKeyframe {
  float cell = 0;
  // The anchor's own scan, in its frame, without what was moving. Both may be absent.
  Points points;
  std::shared_ptr<const View> view;
  // Set when a submap was finished at this anchor.
  std::shared_ptr<const Submap> submap;
  // Without odometry the session's scale error is the lidar's, and has this sigma. Closures are
  // measured by the same lidar, so they share that error and cannot reveal it. Otherwise zero.
  double scale_sigma = 0;

  void Fields(auto& archive) { archive(cell, points, view, submap, scale_sigma); }
};

}  // namespace driftless

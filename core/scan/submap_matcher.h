// A finished submap, made ready for scans to be matched against it and judged.
#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <vector>

#include "core/scan/matcher.h"
#include "core/scan/submap.h"
#include "core/scan/window_search.h"

namespace driftless {

// Where a scan and a submap bear each other out, and where they do not, in the scan's frame.
struct Comparison {
  // With the normal of the surface that they share.
  Points agreeing;
  Points conflicting;
};

// Threads may share one.
class SubmapMatcher {
 public:
  explicit SubmapMatcher(std::shared_ptr<const Submap> submap);

  // Where in `window` the points might lie. Poses are in the submap's frame.
  std::vector<Peak> Search(const Points& points, const Window& window, size_t count) const;

  // Of all that a scan and the submap say about the same space, the share on which they disagree:
  // one has a surface where the other saw through.
  double Conflict(const ScanKeyframe& scan, const Match& match,
                  Comparison* comparison = nullptr) const;

  const SurfelGrid& grid() const { return grid_; }

 private:
  std::shared_ptr<const Submap> submap_;
  SurfelGrid grid_;
  // Most submaps are only ever matched from a good guess, and never need one.
  mutable std::once_flag raster_made_;
  mutable std::optional<SearchRaster> raster_;
};

// For each point, whether it lies in space that `submap` saw to be empty.
std::vector<bool> SeenThrough(const Submap& submap, const Points& points,
                              const Pose2& submap_from_points);

}  // namespace driftless

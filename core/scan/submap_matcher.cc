#include "core/scan/submap_matcher.h"

#include <algorithm>
#include <utility>

namespace driftless {
namespace {

// A peak is then within half of this of the truth, which the matcher can make up.
constexpr float kRasterCells = 3;

}  // namespace

SubmapMatcher::SubmapMatcher(std::shared_ptr<const Submap> submap) : submap_(std::move(submap)) {
  grid_.Reset(submap_->cell, submap_->surfels);
}

std::vector<Peak> SubmapMatcher::Search(const Points& points, const Window& window,
                                        size_t count) const {
  std::call_once(raster_made_, [this] {
    raster_.emplace(submap_->surfels.points, submap_->viewpoints, kRasterCells * submap_->cell);
  });
  return raster_->Search(points, window, count);
}

double SubmapMatcher::Conflict(const ScanKeyframe& scan, const Match& match) const {
  const double appeared =
      std::ranges::count(SeenThrough(*submap_, scan.points, match.map_from_body), true);
  std::vector<float> clearances;
  scan.view->Clearances(submap_->surfels.points, match.map_from_body.inverse(), clearances);
  double vanished = 0;
  for (size_t i = 0; i < clearances.size(); ++i) {
    if (clearances[i] > kSeenThroughCells * submap_->cell) vanished += submap_->surfels.weight[i];
  }
  // An agreement counts for the scan and for the submap.
  return (appeared + vanished) / (appeared + vanished + 2 * match.fit * scan.points.size() + 1);
}

std::vector<bool> SeenThrough(const Submap& submap, const Points& points,
                              const Pose2& submap_from_points) {
  std::vector<float> clearances;
  std::vector<int> witnesses(points.size());
  for (const Viewpoint& viewpoint : submap.viewpoints) {
    viewpoint.view->Clearances(points, viewpoint.submap_from_anchor.inverse() * submap_from_points,
                               clearances);
    for (size_t i = 0; i < points.size(); ++i) {
      witnesses[i] += clearances[i] > kSeenThroughCells * submap.cell ? 1 : 0;
    }
  }
  // One view may have slipped past something thin.
  const int needed = std::min<int>(2, submap.viewpoints.size());
  std::vector<bool> seen_through(points.size());
  for (size_t i = 0; i < points.size(); ++i) seen_through[i] = witnesses[i] >= needed;
  return seen_through;
}

}  // namespace driftless

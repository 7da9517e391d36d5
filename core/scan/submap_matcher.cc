#include "core/scan/submap_matcher.h"

#include <algorithm>
#include <utility>

namespace driftless {
namespace {

// A peak is then within half of this of the truth, which the matcher can make up.
constexpr float kRasterCells = 3;

// The points that lie on firm surfels, each with the surer of the two normals.
Points Shared(const SurfelGrid& grid, const Points& points, const Pose2& grid_from_body) {
  Points placed;
  placed.Append(points, grid_from_body);
  const Points& surfels = grid.surfels().points;
  Points shared;
  for (size_t i = 0; i < placed.size(); ++i) {
    const int k = grid.Nearest(0, placed.x[i], placed.y[i], placed.nx[i], placed.ny[i], grid.cell(),
                               kFirmWeight);
    if (k == SurfelGrid::kNone) continue;
    if (std::hypot(surfels.nx[k], surfels.ny[k]) > 0.99F * std::hypot(placed.nx[i], placed.ny[i])) {
      shared.Add(placed.x[i], placed.y[i], surfels.nx[k], surfels.ny[k]);
    } else {
      shared.Add(placed, i);
    }
  }
  Points in_body;
  in_body.Append(shared, grid_from_body.inverse());
  return in_body;
}

// The candidates that have none of `points` within `distance`.
Points FarFrom(const Points& points, float distance, const Points& candidates) {
  const auto x = Eigen::ArrayXf::Map(points.x.data(), points.size());
  const auto y = Eigen::ArrayXf::Map(points.y.data(), points.size());
  Points far;
  for (size_t i = 0; i < candidates.size(); ++i) {
    if (points.empty() ||
        ((x - candidates.x[i]).square() + (y - candidates.y[i]).square()).minCoeff() >
            distance * distance)
      far.Add(candidates, i);
  }
  return far;
}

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

double SubmapMatcher::Conflict(const ScanKeyframe& scan, const Match& match,
                               Comparison* comparison) const {
  const std::vector<bool> seen_through = SeenThrough(*submap_, scan.points, match.map_from_body);
  const double appeared = std::ranges::count(seen_through, true);
  const Surfels& surfels = submap_->surfels;
  std::vector<float> clearances;
  scan.view->Clearances(surfels.points, match.map_from_body.inverse(), clearances);
  double vanished = 0;
  for (size_t i = 0; i < clearances.size(); ++i) {
    if (clearances[i] > kSeenThroughCells * submap_->cell) vanished += surfels.weight[i];
  }
  if (comparison) {
    comparison->agreeing = Shared(grid_, scan.points, match.map_from_body);
    // A beam without a return may have struck glass or black paint, and proves nothing.
    std::vector<float> returned;
    View::Of(scan.view->origin, scan.points, {})
        .Clearances(surfels.points, match.map_from_body.inverse(), returned);
    // Nor does the end of a wall that is a little longer in one of the two.
    const float tolerance = kSeenThroughCells * submap_->cell;
    Points gone;
    for (size_t i = 0; i < clearances.size(); ++i) {
      if (std::min(clearances[i], returned[i]) > kSeenThroughCells * submap_->cell &&
          surfels.weight[i] >= kFirmWeight)
        gone.Add(surfels.points, i);
    }
    Points placed;
    placed.Append(scan.points, match.map_from_body);
    Points conflicting = FarFrom(placed, tolerance, gone);
    for (size_t i = 0; i < placed.size(); ++i) {
      if (seen_through[i] &&
          grid_.Nearest(1, placed.x[i], placed.y[i], 0, 0, tolerance, 0) == SurfelGrid::kNone)
        conflicting.Add(placed, i);
    }
    comparison->conflicting.Append(conflicting, match.map_from_body.inverse());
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

#include "core/scan/submap_revision.h"

#include <algorithm>

#include "core/scan/submap_matcher.h"

namespace driftless {
namespace {

// A place has changed if this many firm surfels have come or gone: about a metre of wall indoors.
constexpr int kChangedSurfels = 12;
// Further than this many cells from either path, the two submaps may be out of line.
constexpr float kRevisedCells = 120;

bool IsWithinSight(const Submap& submap, const Points& points, size_t i) {
  const Eigen::Vector2d point(points.x[i], points.y[i]);
  return std::ranges::any_of(submap.viewpoints, [&](const Viewpoint& viewpoint) {
    return (viewpoint.submap_from_anchor.position() - point).norm() < kRevisedCells * submap.cell;
  });
}

std::vector<Viewpoint> BlockedBy(std::vector<Viewpoint> viewpoints, const Points& obstacles) {
  for (Viewpoint& viewpoint : viewpoints) {
    Points seen;
    seen.Append(obstacles, viewpoint.submap_from_anchor.inverse());
    auto view = std::make_shared<View>(*viewpoint.view);
    view->Block(seen);
    viewpoint.view = std::move(view);
  }
  return viewpoints;
}

}  // namespace

Surfels FirmSurfels(const Submap& submap) {
  Surfels firm;
  for (size_t i = 0; i < submap.surfels.size(); ++i) {
    if (submap.surfels.weight[i] >= kFirmWeight) firm.Add(submap.surfels, i);
  }
  return firm;
}

std::shared_ptr<const Submap> Revise(const Submap& old, const Submap& newer,
                                     const Pose2& old_from_newer) {
  int changes = 0;
  Surfels revised;
  Points old_in_newer;
  old_in_newer.Append(old.surfels.points, old_from_newer.inverse());
  const std::vector<bool> vanished = SeenThrough(newer, old_in_newer, {});
  for (size_t i = 0; i < old.surfels.size(); ++i) {
    if (vanished[i] && IsWithinSight(newer, old_in_newer, i)) {
      changes += old.surfels.weight[i] >= kFirmWeight ? 1 : 0;
    } else {
      revised.Add(old.surfels, i);
    }
  }

  const Surfels firm = FirmSurfels(newer);
  Surfels fresh{.weight = firm.weight};
  fresh.points.Append(firm.points, old_from_newer);
  const std::vector<bool> appeared = SeenThrough(old, fresh.points, {});
  SurfelGrid kept;
  kept.Reset(old.cell, revised);
  Points added;
  for (size_t i = 0; i < fresh.size() && revised.size() < SurfelGrid::kMaxSurfels; ++i) {
    const Points& points = fresh.points;
    const bool known = kept.Nearest(1, points.x[i], points.y[i], points.nx[i], points.ny[i],
                                    kSeenThroughCells * old.cell, 0) != SurfelGrid::kNone;
    if (known || !IsWithinSight(old, points, i) || !IsWithinSight(newer, firm.points, i)) continue;
    changes += appeared[i] ? 1 : 0;
    revised.Add(fresh, i);
    added.Add(points, i);
  }
  if (changes < kChangedSurfels) return nullptr;
  return std::make_shared<Submap>(
      Submap{old.cell, revised, BlockedBy(old.viewpoints, added), old.cloud});
}

}  // namespace driftless

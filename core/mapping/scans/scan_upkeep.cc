#include "core/mapping/scans/scan_upkeep.h"

#include <algorithm>
#include <set>

#include "core/scan/submap_revision.h"

namespace driftless {
namespace {

// A submap is redundant if older ones hold this share of its firm surfels.
constexpr double kRedundantShare = 0.9;
// A viewpoint covers the ground within this many cells.
constexpr double kCoverCells = 20;
// A submap is redundant anyway if so many older ones cover its ground. One pass gives two or three.
constexpr size_t kMaxLayers = 6;

// The submaps that were finished before one began, or by another session, and share its ground.
struct OlderCover {
  std::set<SubmapId> submaps;
  // The fewest that cover any of its viewpoints.
  size_t layers = kMaxLayers;
};

OlderCover CoverOf(SubmapId id, ScanAtlas& atlas) {
  const SubmapOutline& own = atlas.outline(id);
  const auto is_older = [&](SubmapId other) {
    const SubmapOutline& old = atlas.outline(other);
    return other < id && atlas.SharesLevel(other, own.anchor(own.middle())) &&
           (atlas.IsPublished(other) || old.session != own.session ||
            old.viewpoints.back().anchor < own.viewpoints.front().anchor);
  };
  const Pose2 pose = atlas.Pose(id);
  OlderCover cover;
  for (const Viewpoint& viewpoint : own.viewpoints) {
    const std::vector<SubmapCandidate> near =
        atlas.Near(atlas.Frame(id), pose * viewpoint.submap_from_anchor, kCoverCells * own.cell,
                   kMaxLayers, is_older);
    cover.layers = std::min(cover.layers, near.size());
    for (const SubmapCandidate& candidate : near) cover.submaps.insert(candidate.submap);
  }
  return cover;
}

bool AddsNothing(SubmapId id, const Submap& submap, const OlderCover& cover, ScanAtlas& atlas) {
  if (cover.layers == 0 || cover.layers == kMaxLayers) return cover.layers > 0;
  const Points firm = FirmSurfels(submap).points;
  std::vector<bool> known(firm.size());
  for (const SubmapId old : cover.submaps) {
    Points placed;
    placed.Append(firm, atlas.Pose(old).inverse() * atlas.Pose(id));
    const SurfelGrid& grid = atlas.Prepared(old).grid();
    for (size_t i = 0; i < placed.size(); ++i) {
      known[i] = known[i] || grid.Nearest(0, placed.x[i], placed.y[i], placed.nx[i], placed.ny[i],
                                          grid.cell(), 0) != SurfelGrid::kNone;
    }
  }
  return std::ranges::count(known, true) > kRedundantShare * firm.size();
}

}  // namespace

void ReviewSubmap(SubmapId id, ScanAtlas& atlas) {
  const std::shared_ptr<const Submap> submap = atlas.Whole(id);
  if (submap == nullptr) return;
  const OlderCover cover = CoverOf(id, atlas);
  for (const SubmapId old : cover.submaps) {
    const std::shared_ptr<const Submap> old_submap = atlas.Whole(old);
    if (old_submap == nullptr) return;
    if (auto revised = Revise(*old_submap, *submap, atlas.Pose(old).inverse() * atlas.Pose(id)))
      atlas.Replace(old, std::move(revised));
  }
  if (AddsNothing(id, *submap, cover, atlas)) atlas.Remove(id);
}

bool IsRedundant(SubmapId id, ScanAtlas& atlas) {
  const std::shared_ptr<const Submap> submap = atlas.Whole(id);
  return submap != nullptr && AddsNothing(id, *submap, CoverOf(id, atlas), atlas);
}

}  // namespace driftless

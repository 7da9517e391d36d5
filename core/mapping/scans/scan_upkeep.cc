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

using AtlasEntry = ScanAtlas::Entry;

// Whether `b` was finished before `a` began, or by another session.
bool IsApart(const AtlasEntry& a, const AtlasEntry& b) {
  return a.session != b.session || b.viewpoints.back().anchor < a.viewpoints.front().anchor;
}

}  // namespace

void ReviewSubmap(SubmapId id, ScanAtlas& atlas) {
  const AtlasEntry& entry = atlas.entry(id);
  const std::shared_ptr<const Submap> submap = entry.whole.Get();
  if (submap == nullptr) return;
  const Pose2 pose = atlas.Pose(entry);
  std::set<SubmapId> older;
  size_t layers = kMaxLayers;
  for (const Viewpoint& viewpoint : entry.viewpoints) {
    const std::vector<SubmapCandidate> near =
        atlas.Near(atlas.Frame(entry), pose * viewpoint.submap_from_anchor,
                   kCoverCells * entry.cell, kMaxLayers,
                   [&](const AtlasEntry& other) { return other.id < id && IsApart(entry, other); });
    layers = std::min(layers, near.size());
    for (const SubmapCandidate& candidate : near) older.insert(candidate.submap);
  }

  const Points firm = FirmSurfels(*submap).points;
  std::vector<bool> known(firm.size());
  for (const SubmapId old_id : older) {
    const AtlasEntry& old = atlas.entry(old_id);
    const Pose2 old_from_new = atlas.Pose(old).inverse() * pose;
    const std::shared_ptr<const Submap> old_submap = old.whole.Get();
    if (old_submap == nullptr) return;
    if (auto revised = Revise(*old_submap, *submap, old_from_new)) {
      atlas.Replace(old_id, std::move(revised));
    }
    Points placed;
    placed.Append(firm, old_from_new);
    const SurfelGrid& grid = atlas.Prepared(old_id).grid();
    for (size_t i = 0; i < placed.size(); ++i) {
      known[i] = known[i] || grid.Nearest(0, placed.x[i], placed.y[i], placed.nx[i], placed.ny[i],
                                          grid.cell(), 0) != SurfelGrid::kNone;
    }
  }
  const bool adds_little = std::ranges::count(known, true) > kRedundantShare * firm.size();
  if (layers == kMaxLayers || (layers > 0 && adds_little)) atlas.Remove(id);
}

}  // namespace driftless

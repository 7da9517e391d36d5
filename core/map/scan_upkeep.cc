#include "core/map/scan_upkeep.h"

#include <algorithm>
#include <set>

namespace driftless {
namespace {

// Lighter surfels are mostly noise.
constexpr float kFirmWeight = 0.5;
// A submap is redundant if older ones hold this share of its firm surfels.
constexpr double kRedundantShare = 0.9;
// A place has changed if either of two submaps saw through this share of the other's.
constexpr double kChangedShare = 0.06;
// A viewpoint covers the ground within this many cells.
constexpr double kCoverCells = 20;
constexpr size_t kOlderPerViewpoint = 4;
// Even an unchanged submap goes once so many newer ones cover it. One pass gives two.
constexpr size_t kMaxLayers = 6;

using Entry = ScanAtlas::Entry;

Points FirmPoints(const Submap& submap) {
  Points firm;
  for (size_t i = 0; i < submap.surfels.size(); ++i) {
    if (submap.surfels.weight[i] >= kFirmWeight) firm.Add(submap.surfels.points, i);
  }
  return firm;
}

// Whether `b` was finished before `a` began, or by another session.
bool IsApart(const Entry& a, const Entry& b) {
  return a.session != b.session ||
         b.submap->viewpoints.back().anchor < a.submap->viewpoints.front().anchor;
}

std::set<SubmapId> OlderAround(SubmapId id, ScanAtlas& atlas) {
  const Entry& entry = atlas.entry(id);
  const Pose2 pose = atlas.Pose(entry);
  std::set<SubmapId> older;
  for (const Viewpoint& viewpoint : entry.submap->viewpoints) {
    for (const Vantage& vantage :
         atlas.Near(atlas.Frame(entry), pose * viewpoint.submap_from_anchor,
                    kCoverCells * entry.submap->cell, kOlderPerViewpoint,
                    [&](const Entry& other) { return other.id < id && IsApart(entry, other); })) {
      older.insert(vantage.submap);
    }
  }
  return older;
}

bool IsSuperseded(SubmapId id, size_t layers, SubmapId newest, ScanAtlas& atlas) {
  const Entry& entry = atlas.entry(id);
  // A roadside sensor's submap is what ties the map to its survey.
  if (entry.submap->viewpoints.size() == 1) return false;
  const Pose2 pose = atlas.Pose(entry);
  const auto is_newer = [&](const Entry& other) {
    return other.id > id && other.id <= newest && IsApart(other, entry);
  };
  return std::ranges::all_of(entry.submap->viewpoints, [&](const Viewpoint& viewpoint) {
    return atlas
               .Near(atlas.Frame(entry), pose * viewpoint.submap_from_anchor,
                     kCoverCells * entry.submap->cell, layers, is_newer)
               .size() == layers;
  });
}

}  // namespace

void ReviewSubmap(SubmapId id, ScanAtlas& atlas) {
  const Entry& entry = atlas.entry(id);
  const Points firm = FirmPoints(*entry.submap);
  std::vector<bool> known(firm.size());
  std::set<SubmapId> changed;
  const std::set<SubmapId> older = OlderAround(id, atlas);
  Points placed;
  for (const SubmapId old_id : older) {
    const Entry& old = atlas.entry(old_id);
    const Pose2 old_from_new = atlas.Pose(old).inverse() * atlas.Pose(entry);
    const Points old_firm = FirmPoints(*old.submap);
    if (CountSeenThrough(*old.submap, firm, old_from_new) > kChangedShare * firm.size() ||
        CountSeenThrough(*entry.submap, old_firm, old_from_new.inverse()) >
            kChangedShare * old_firm.size()) {
      changed.insert(old_id);
      continue;
    }
    placed.Resize(0);
    placed.Append(firm, old_from_new);
    const SurfelGrid& grid = atlas.Prepared(old_id).grid();
    for (size_t i = 0; i < placed.size(); ++i) {
      known[i] = known[i] || grid.Nearest(0, placed.x[i], placed.y[i], placed.nx[i], placed.ny[i],
                                          grid.cell(), 0) != SurfelGrid::kNone;
    }
  }

  const bool redundant =
      std::count(known.begin(), known.end(), true) > kRedundantShare * firm.size();
  if (redundant && changed.empty()) return atlas.Remove(id);
  for (const SubmapId old_id : older) {
    if (IsSuperseded(old_id, changed.contains(old_id) ? 1 : kMaxLayers, id, atlas)) {
      atlas.Remove(old_id);
    }
  }
}

}  // namespace driftless

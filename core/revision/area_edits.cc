#include "core/revision/area_edits.h"

#include <algorithm>

#include "absl/container/flat_hash_map.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

// No lidar's submap has a surface further than this many cells from its viewpoints.
constexpr double kSubmapReachCells = 1'000;
// A new submap's surface is one that the base has if that has any within this many cells.
constexpr float kSameSurfaceCells = 1.5;
// The base's submaps with a viewpoint within this many cells of a new one's are compared with it.
constexpr double kNeighbourCells = 100;

class EditedBody : public SubmapBody {
 public:
  explicit EditedBody(Submap submap) : submap_(std::make_shared<Submap>(std::move(submap))) {}
  std::shared_ptr<const Submap> Read() const override { return submap_; }

 private:
  std::shared_ptr<const Submap> submap_;
};

absl::StatusOr<Submap> CopyOf(const PublishedSubmap& published) {
  if (const std::shared_ptr<const Submap> submap = published.body->Read()) return *submap;
  return absl::UnavailableError("a submap cannot be read just now");
}

// A submap that has no surface left gets no body.
void SetBody(PublishedSubmap& published, Submap submap) {
  published.outline = SubmapOutline::Of(published.outline.session, submap);
  published.body =
      submap.surfels.size() > 0 ? std::make_shared<EditedBody>(std::move(submap)) : nullptr;
}

void RemoveBodiless(RevisionContent& content) {
  std::erase_if(content.submaps, [](const PublishedSubmap& submap) { return !submap.body; });
}

Polygon InFrameOf(const PublishedSubmap& submap, Polygon area) {
  for (Eigen::Vector2d& corner : area.corners) corner = submap.map_from_submap.inverse() * corner;
  return area;
}

bool MayReach(const PublishedSubmap& submap, const Polygon& area) {
  Eigen::AlignedBox2d box;
  for (const Eigen::Vector2d& corner : area.corners) box.extend(corner);
  return box.exteriorDistance(submap.centre()) <
         submap.outline.radius() + kSubmapReachCells * submap.outline.cell;
}

void AddSurfels(const Surfels& from, const Polygon& area, bool inside, Surfels& to) {
  for (size_t i = 0; i < from.size() && to.size() < SurfelGrid::kMaxSurfels; ++i) {
    if (area.Contains({from.points.x[i], from.points.y[i]}) == inside) to.Add(from, i);
  }
}

// Returns whether any view reached into the area.
bool EndViewsAt(const Polygon& area, std::vector<Viewpoint>& viewpoints) {
  bool shortened = false;
  for (Viewpoint& viewpoint : viewpoints) {
    auto view = std::make_shared<View>(*viewpoint.view);
    const Pose2& pose = viewpoint.submap_from_anchor;
    const Eigen::Vector2d sensor = pose * view->origin;
    const Eigen::Matrix2d rotation = pose.rotation();
    for (int sector = 0; sector < kSectors; ++sector) {
      const auto entry = static_cast<float>(
          area.DistanceAlong(sensor, rotation * View::Direction(sector).cast<double>()));
      // Depths are stored rounded, and erasing an area again must change nothing.
      constexpr float kRounding = 0.02;
      if (view->depths[sector] <= entry + kRounding) continue;
      view->depths[sector] = entry;
      shortened = true;
    }
    viewpoint.view = std::move(view);
  }
  return shortened;
}

// For a submap of the base that has been brought up to date.
absl::Status KeepRevisionWithin(const Polygon& area, const PublishedSubmap& old,
                                PublishedSubmap& revised) {
  DRIFTLESS_ASSIGN_OR_RETURN(Submap submap, CopyOf(old));
  DRIFTLESS_ASSIGN_OR_RETURN(const Submap newer, CopyOf(revised));
  const Polygon own_area = InFrameOf(old, area);
  Surfels before;
  Surfels after;
  AddSurfels(submap.surfels, own_area, /*inside=*/true, before);
  AddSurfels(newer.surfels, own_area, /*inside=*/true, after);
  if (before.points.x == after.points.x) {
    revised = old;
    return absl::OkStatus();
  }
  for (Viewpoint& viewpoint : submap.viewpoints) {
    Points seen;
    seen.Append(after.points, viewpoint.submap_from_anchor.inverse());
    auto view = std::make_shared<View>(*viewpoint.view);
    view->Block(seen);
    viewpoint.view = std::move(view);
  }
  AddSurfels(submap.surfels, own_area, /*inside=*/false, after);
  submap.surfels = std::move(after);
  SetBody(revised, std::move(submap));
  return absl::OkStatus();
}

// A new submap keeps the surfaces around the area that the base has too, since scans could not be
// matched to the area's alone.
absl::Status KeepAdditionWithin(const Polygon& area, const RevisionContent& base,
                                PublishedSubmap& added) {
  DRIFTLESS_ASSIGN_OR_RETURN(Submap submap, CopyOf(added));
  const Polygon own_area = InFrameOf(added, area);
  Surfels kept;
  Surfels outside;
  AddSurfels(submap.surfels, own_area, /*inside=*/true, kept);
  AddSurfels(submap.surfels, own_area, /*inside=*/false, outside);
  std::vector<bool> known(outside.size());
  for (const PublishedSubmap& old : base.submaps) {
    const double gap =
        (old.centre() - added.centre()).norm() - old.outline.radius() - added.outline.radius();
    if (kept.size() == 0 || old.level != added.level || gap > kNeighbourCells * submap.cell)
      continue;
    const std::shared_ptr<const SubmapMatcher> matcher = old.body->Prepare();
    if (matcher == nullptr) return absl::UnavailableError("a submap cannot be read just now");
    Points placed;
    placed.Append(outside.points, old.map_from_submap.inverse() * added.map_from_submap);
    const SurfelGrid& grid = matcher->grid();
    for (size_t i = 0; i < placed.size(); ++i) {
      known[i] = known[i] || grid.Nearest(0, placed.x[i], placed.y[i], 0, 0,
                                          kSameSurfaceCells * grid.cell(), 0) != SurfelGrid::kNone;
    }
  }
  for (size_t i = 0; i < known.size(); ++i) {
    if (known[i]) kept.Add(outside, i);
  }
  submap.surfels = std::move(kept);
  SetBody(added, std::move(submap));
  return absl::OkStatus();
}

void KeepLandmarksWithin(const Polygon& area, const RevisionContent& base,
                         RevisionContent& content) {
  // One of the base never moves, so it is on the same side in both.
  std::erase_if(content.landmarks, [&](const PublishedLandmark& landmark) {
    return !area.Contains(landmark.position());
  });
  std::ranges::copy_if(
      base.landmarks, std::back_inserter(content.landmarks),
      [&](const PublishedLandmark& landmark) { return !area.Contains(landmark.position()); });
  std::ranges::sort(content.landmarks, {}, &PublishedLandmark::id);
}

}  // namespace

absl::Status Erase(RevisionContent& content, const Polygon& area, int level) {
  for (PublishedSubmap& published : content.submaps) {
    if (published.level != level || !MayReach(published, area)) continue;
    DRIFTLESS_ASSIGN_OR_RETURN(Submap submap, CopyOf(published));
    const Polygon own_area = InFrameOf(published, area);
    const Surfels all = std::exchange(submap.surfels, {});
    AddSurfels(all, own_area, /*inside=*/false, submap.surfels);
    const size_t erased = std::erase_if(submap.cloud, [&](const Eigen::Vector3f& point) {
      return own_area.Contains(point.head<2>().cast<double>());
    });
    if (EndViewsAt(own_area, submap.viewpoints) || erased > 0 || submap.surfels.size() < all.size())
      SetBody(published, std::move(submap));
  }
  RemoveBodiless(content);
  std::erase_if(content.landmarks, [&](const PublishedLandmark& landmark) {
    return !landmark.surveyed && landmark.landmark.label.level == level &&
           area.Contains(landmark.position());
  });
  return absl::OkStatus();
}

absl::Status KeepLearningWithin(const Polygon& area, const RevisionContent& base,
                                RevisionContent& content) {
  absl::flat_hash_map<int64_t, const PublishedSubmap*> in_base;
  for (const PublishedSubmap& submap : base.submaps) in_base[submap.id] = &submap;
  for (PublishedSubmap& submap : content.submaps) {
    if (const auto old = in_base.find(submap.id); old == in_base.end()) {
      DRIFTLESS_RETURN_IF_ERROR(KeepAdditionWithin(area, base, submap));
    } else if (old->second->body != submap.body) {
      DRIFTLESS_RETURN_IF_ERROR(KeepRevisionWithin(area, *old->second, submap));
    }
  }
  RemoveBodiless(content);
  KeepLandmarksWithin(area, base, content);
  return absl::OkStatus();
}

}  // namespace driftless

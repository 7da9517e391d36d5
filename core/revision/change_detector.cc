#include "core/revision/change_detector.h"

#include <algorithm>

namespace driftless {
namespace {

constexpr size_t kComparedSubmaps = 2;
// In cells of the scan. Further out, an error of the heading looks like a change.
constexpr float kComparedCells = 60;
// In cells. A surface has to have moved by more than the map's own blur.
constexpr float kChangeCells = 3;
constexpr double kLeastMatchedShare = 0.5;
// Lighter surfels are mostly noise, whose absence says nothing.
constexpr float kLastingWeight = 0.5;

}  // namespace

void ChangeDetector::FindNeighbours(const Revision& revision, const Pose2& map_from_body,
                                    int level) {
  const std::vector<PublishedSubmap>& submaps = revision.content().submaps;
  // By the distance to the nearest viewpoint.
  std::vector<std::pair<double, size_t>> near;
  for (size_t i = 0; i < submaps.size(); ++i) {
    const Revision::Circle& circle = revision.circles()[i];
    const double reach = circle.radius + kComparedCells * submaps[i].outline.cell;
    if (submaps[i].level != level ||
        (circle.centre - map_from_body.position()).squaredNorm() > reach * reach)
      continue;
    const Eigen::Vector2d body = submaps[i].map_from_submap.inverse() * map_from_body.position();
    double least = INFINITY;
    for (const Viewpoint& viewpoint : submaps[i].outline.viewpoints)
      least = std::min(least, (viewpoint.submap_from_anchor.position() - body).norm());
    near.emplace_back(least, i);
  }
  std::ranges::sort(near);
  near.resize(std::min(near.size(), kComparedSubmaps));

  const std::vector<Neighbour> last = std::exchange(neighbours_, {});
  for (const auto& [distance, index] : near) {
    const PublishedSubmap& submap = submaps[index];
    const auto known = std::ranges::find(last, submap.body, &Neighbour::body);
    Neighbour next = known != last.end() ? *known : Neighbour{submap.body, submap.body->Prepare()};
    if (neighbours_.empty() && next.submap == nullptr) next.submap = submap.body->Read();
    next.submap_from_body = submap.map_from_submap.inverse() * map_from_body;
    if (next.matcher && (next.submap || !neighbours_.empty())) neighbours_.push_back(next);
  }
}

bool ChangeDetector::IsOnSurface(const Eigen::Vector2d& point) const {
  return std::ranges::any_of(neighbours_, [&](const Neighbour& neighbour) {
    const Eigen::Vector2f at = (neighbour.submap_from_body * point).cast<float>();
    const SurfelGrid& grid = neighbour.matcher->grid();
    return grid.Nearest(1, at.x(), at.y(), 0, 0, kChangeCells * grid.cell(), 0) !=
           SurfelGrid::kNone;
  });
}

std::optional<ScanReport> ChangeDetector::Compare(const Revision& revision,
                                                  const ScanKeyframe& scan,
                                                  const Pose2& map_from_body, int level) {
  if (scan.view == nullptr) return std::nullopt;
  FindNeighbours(revision, map_from_body, level);
  if (neighbours_.empty()) return std::nullopt;
  const Neighbour& nearest = neighbours_.front();
  const float cell = std::max(scan.cell, nearest.submap->cell);
  ScanReport report{revision.number(), map_from_body, scan.view, kComparedCells * cell,
                    kChangeCells * cell};
  report.level = level;
  const auto in_reach = [&](const Points& points, size_t i) {
    return points.x[i] * points.x[i] + points.y[i] * points.y[i] < report.reach * report.reach;
  };

  Points strays;
  size_t matched = 0;
  for (size_t i = 0; i < scan.points.size(); ++i) {
    const bool is_known = IsOnSurface({scan.points.x[i], scan.points.y[i]});
    matched += is_known;
    if (in_reach(scan.points, i)) (is_known ? report.matched : strays).Add(scan.points, i);
  }
  if (matched <= kLeastMatchedShare * scan.points.size()) return std::nullopt;
  const std::vector<bool> was_free = SeenThrough(*nearest.submap, strays, nearest.submap_from_body);
  for (size_t i = 0; i < strays.size(); ++i) {
    if (was_free[i]) report.appeared.Add(strays, i);
  }

  const Surfels& surfels = nearest.submap->surfels;
  Points surfaces;
  surfaces.Append(surfels.points, nearest.submap_from_body.inverse());
  std::vector<float> clearances;
  scan.view->Clearances(surfaces, {}, clearances);
  for (size_t i = 0; i < surfaces.size(); ++i) {
    if (clearances[i] > report.margin && surfels.weight[i] >= kLastingWeight &&
        in_reach(surfaces, i))
      report.vanished.Add(surfaces, i);
  }
  return report;
}

}  // namespace driftless

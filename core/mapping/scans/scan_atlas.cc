#include "core/mapping/scans/scan_atlas.h"

#include <algorithm>

namespace driftless {
namespace {

// Each takes about 200 kB.
constexpr size_t kMaxPrepared = 96;
// In ranking, facing the other way counts as this many cells of distance.
constexpr double kAboutTurnCells = 15;
// The circles may be out of date by this many metres.
constexpr double kBoundSlack = 1;

}  // namespace

SubmapId ScanAtlas::Add(SessionId session, std::shared_ptr<const Submap> submap) {
  const SubmapId id{next_id_++};
  Entry& entry = entries_[id] = {id, session};
  Hold(entry, std::move(submap));
  bounds_.push_back(BoundOf(entry));
  return id;
}

void ScanAtlas::Remove(SubmapId id) {
  auto node = entries_.extract(id);
  if (!node) return;
  Forget(node.mapped());
  std::erase_if(bounds_, [&](const Bound& bound) { return bound.id == id; });
}

void ScanAtlas::Replace(SubmapId id, std::shared_ptr<const Submap> submap) {
  Entry& entry = entries_.at(id);
  Forget(entry);
  Hold(entry, std::move(submap));
}

void ScanAtlas::Hold(Entry& entry, std::shared_ptr<const Submap> submap) {
  entry.cell = submap->cell;
  entry.viewpoints = submap->viewpoints;
  for (Viewpoint& viewpoint : entry.viewpoints) viewpoint.view = nullptr;
  // Submaps overlap by half, and each describes the places that it has seen from both sides.
  const size_t count = entry.viewpoints.size();
  const size_t margin = count > kAnchorsPerSubmap ? count / 4 : 0;
  for (size_t i = margin; i < count - margin; ++i) {
    entry.places.push_back(DescribePlace(
        submap->surfels.points, entry.viewpoints[i].submap_from_anchor.position(), entry.cell));
    places_[entry.cell].Add(entry.places.back(), static_cast<int>(entry.id));
  }
  entry.whole = Paged<Submap>(std::move(submap));
}

void ScanAtlas::Forget(Entry& entry) {
  for (const PlaceDescriptor& place : std::exchange(entry.places, {})) {
    places_[entry.cell].Remove(place, static_cast<int>(entry.id));
  }
  std::erase_if(prepared_, [&](const auto& prepared) { return prepared.first == entry.id; });
}

Pose2 ScanAtlas::Pose(const Entry& entry) const {
  return map_->Pose(entry.anchor(entry.middle())) * entry.middle().submap_from_anchor.inverse();
}

ScanAtlas::Bound ScanAtlas::BoundOf(const Entry& entry) const {
  Bound bound{entry.id, Frame(entry), map_->Pose(entry.anchor(entry.middle())).position()};
  bound.pose = map_->anchor(entry.anchor(entry.middle())).pose;
  for (const Viewpoint& viewpoint : entry.viewpoints) {
    bound.radius = std::max(bound.radius, Separation(viewpoint.submap_from_anchor,
                                                     entry.middle().submap_from_anchor, 0));
  }
  return bound;
}

void ScanAtlas::FollowSolution() {
  const auto moved = map_->solver().OldestMovedSince(
      std::exchange(bounds_generation_, map_->solver().generation()));
  if (!moved) return;
  for (Bound& bound : bounds_) {
    if (bound.pose >= *moved) bound = BoundOf(entry(bound.id));
  }
}

bool ScanAtlas::HasFrameOtherThan(int64_t frame) {
  FollowSolution();
  return std::ranges::any_of(bounds_, [&](const Bound& bound) { return bound.frame != frame; });
}

std::vector<SubmapCandidate> ScanAtlas::Near(int64_t frame, const Pose2& pose, double radius,
                                             size_t count, Filter wanted) {
  FollowSolution();
  // No submap costs less than the way to its circle, so most need never be looked at.
  std::vector<std::pair<double, SubmapId>> ways;
  for (const Bound& bound : bounds_) {
    const double reach = radius + bound.radius;
    const double squared = (bound.centre - pose.position()).squaredNorm();
    if (bound.frame == frame && squared <= reach * reach)
      ways.emplace_back(std::sqrt(squared) - bound.radius - kBoundSlack, bound.id);
  }
  std::ranges::make_heap(ways, std::greater());
  std::vector<std::pair<double, SubmapCandidate>> ranked;
  while (!ways.empty() && (ranked.size() < count || ways.front().first < ranked[count - 1].first)) {
    std::ranges::pop_heap(ways, std::greater());
    const SubmapId id = ways.back().second;
    ways.pop_back();
    const Entry& candidate = entry(id);
    if (!wanted(candidate)) continue;
    const Pose2 submap_from_pose = Pose(candidate).inverse() * pose;
    const double cell = candidate.cell;
    const auto cost = [&](const Viewpoint& viewpoint) {
      return Separation(viewpoint.submap_from_anchor, submap_from_pose,
                        kAboutTurnCells * cell / kPi);
    };
    const Viewpoint& best = *std::ranges::min_element(candidate.viewpoints, {}, cost);
    const AnchorId anchor = candidate.anchor(best);
    const double distance = Separation(best.submap_from_anchor, submap_from_pose, 0);
    if (distance > radius || map_->Frame(anchor) != frame) continue;
    // Of two submaps that share a viewpoint, the one that has it in the middle has seen more.
    const double off_centre = std::abs(best.anchor - candidate.middle().anchor) * cell;
    const double total = cost(best) + off_centre;
    ranked.emplace(
        std::ranges::upper_bound(ranked, total, {}, [](const auto& pair) { return pair.first; }),
        total, SubmapCandidate{id, anchor, best.submap_from_anchor, distance});
  }
  std::vector<SubmapCandidate> near;
  for (size_t i = 0; i < std::min(count, ranked.size()); ++i) near.push_back(ranked[i].second);
  return near;
}

std::vector<SubmapId> ScanAtlas::Resembling(const Points& points, const Eigen::Vector2d& centre,
                                            size_t count, Filter wanted) const {
  std::vector<std::pair<int, SubmapId>> ranked;
  for (const auto& [cell, index] : places_) {
    const PlaceIndex::Result result =
        index.Nearest(DescribePlace(points, centre, cell), count,
                      [&](int id) { return wanted(entry(SubmapId{id})); });
    int rank = 0;
    for (const int id : result.labels) ranked.emplace_back(rank++, SubmapId{id});
  }
  std::ranges::sort(ranked);
  std::vector<SubmapId> ids;
  for (size_t i = 0; i < std::min(count, ranked.size()); ++i) ids.push_back(ranked[i].second);
  return ids;
}

SubmapMatcher& ScanAtlas::Prepared(SubmapId id) {
  const auto found = std::ranges::find_if(prepared_, [&](const auto& p) { return p.first == id; });
  if (found != prepared_.end()) {
    prepared_.splice(prepared_.begin(), prepared_, found);
  } else {
    if (prepared_.size() == kMaxPrepared) prepared_.pop_back();
    if (std::shared_ptr<const Submap> submap = entry(id).whole.Get()) {
      prepared_.emplace_front(id, std::move(submap));
    } else {
      // Under an id that is never asked for, so that the next call tries the blob store again.
      const Viewpoint blind{.view = std::make_shared<View>()};
      prepared_.emplace_front(SubmapId{-1},
                              std::make_shared<Submap>(Submap{entry(id).cell, {}, {blind}}));
    }
  }
  return prepared_.front().second;
}

}  // namespace driftless

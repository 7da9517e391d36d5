#include "core/mapping/scans/scan_atlas.h"

#include <algorithm>

namespace driftless {
namespace {

// Each takes about 200 kB. A frozen mapper serves one vehicle, and shares them with the others.
constexpr size_t kMaxPrepared = 96;
constexpr size_t kMaxPreparedWhenFrozen = 32;
// In ranking, facing the other way counts as this many cells of distance.
constexpr double kAboutTurnCells = 15;
// The circles may be out of date by this many metres.
constexpr double kBoundSlack = 1;

class PagedBody : public SubmapBody {
 public:
  explicit PagedBody(Paged<Submap> whole) : whole_(std::move(whole)) {}
  std::shared_ptr<const Submap> Read() const override { return whole_.Get(); }

 private:
  Paged<Submap> whole_;
};

}  // namespace

SubmapId ScanAtlas::Add(SessionId session, std::shared_ptr<const Submap> submap) {
  const SubmapId id{next_id_++};
  own_[id] = {SubmapOutline::Of(session, *submap), Paged<Submap>(std::move(submap))};
  Index(id);
  bounds_.push_back(BoundOf(id));
  return id;
}

void ScanAtlas::Remove(SubmapId id) {
  if (!own_.contains(id)) return;
  Forget(id);
  own_.erase(id);
  std::erase_if(bounds_, [&](const Bound& bound) { return bound.id == id; });
}

void ScanAtlas::Replace(SubmapId id, std::shared_ptr<const Submap> submap) {
  Forget(id);
  Entry entry{SubmapOutline::Of(outline(id).session, *submap), Paged<Submap>(std::move(submap))};
  (IsPublished(id) ? revised_ : own_)[id] = std::move(entry);
  Index(id);
}

void ScanAtlas::Index(SubmapId id) {
  if (IsPublished(id)) return;
  for (const PlaceDescriptor& place : outline(id).places)
    places_[outline(id).cell].Add(place, static_cast<int>(id));
}

void ScanAtlas::Forget(SubmapId id) {
  std::erase_if(prepared_, [&](const auto& prepared) { return prepared.first == id; });
  if (IsPublished(id)) return;
  for (const PlaceDescriptor& place : outline(id).places)
    places_[outline(id).cell].Remove(place, static_cast<int>(id));
}

std::vector<SubmapId> ScanAtlas::Ids() const {
  std::vector<SubmapId> ids;
  ids.reserve(size());
  for (int i = 0; i < published_count(); ++i) ids.push_back(SubmapId{i});
  for (const auto& [id, entry] : own_) ids.push_back(id);
  return ids;
}

const ScanAtlas::Entry* ScanAtlas::Find(SubmapId id) const {
  if (!IsPublished(id)) return &own_.at(id);
  const auto found = revised_.find(id);
  return found == revised_.end() ? nullptr : &found->second;
}

const SubmapOutline& ScanAtlas::outline(SubmapId id) const {
  const Entry* entry = Find(id);
  return entry ? entry->outline : published(id).outline;
}

std::shared_ptr<const Submap> ScanAtlas::Whole(SubmapId id) const {
  const Entry* entry = Find(id);
  return entry ? entry->whole.Get() : published(id).body->Read();
}

PublishedSubmap ScanAtlas::ToPublished(SubmapId id, int64_t first_id) const {
  const Entry* entry = Find(id);
  if (entry == nullptr) return published(id);
  const Footing footing = FootingOf(id, {});
  return {IsPublished(id) ? published(id).id : first_id + static_cast<int>(id),
          entry->outline,
          Pose(id),
          std::make_shared<PagedBody>(entry->whole),
          footing.level,
          footing.z};
}

Footing ScanAtlas::FootingOf(SubmapId id, SessionId seen_by) const {
  if (IsPublished(id)) return {published(id).level, published(id).height};
  const SubmapOutline& own = outline(id);
  return Footing::Of(map_->anchor(own.anchor(own.middle())).elevation, own.session == seen_by);
}

bool ScanAtlas::SharesLevel(SubmapId id, AnchorId anchor, int raised) const {
  const Elevation& here = map_->anchor(anchor).elevation;
  const Footing footing = FootingOf(id, anchor.session);
  // Heights in two frames have nothing to do with each other.
  if (raised != 0 || Frame(id) != map_->Frame(anchor)) return footing.level == here.level + raised;
  if (!IsSameLevel(here, footing)) return false;
  if (IsPublished(id) || !footing.z) return true;
  // One that spans a ramp has another storey at its ends, so what counts is its part that is
  // nearest.
  const SubmapOutline& own = outline(id);
  const auto footing_at = [&](const Viewpoint& viewpoint) {
    return Footing::Of(map_->anchor(own.anchor(viewpoint)).elevation,
                       own.session == anchor.session);
  };
  const double rise = footing_at(own.viewpoints.back()).z.value_or(*footing.z) -
                      footing_at(own.viewpoints.front()).z.value_or(*footing.z);
  if (std::abs(rise) < kHalfStorey / 2) return true;
  const Pose2 submap_from_here = Pose(id).inverse() * map_->Pose(anchor);
  const Viewpoint& nearest =
      *std::ranges::min_element(own.viewpoints, {}, [&](const Viewpoint& one) {
        return Separation(one.submap_from_anchor, submap_from_here, 0);
      });
  // Ramps lie one above the other, so it need not have climbed from that very one.
  Elevation on_ramp = here;
  on_ramp.risen = on_ramp.fallen = INFINITY;
  return IsSameLevel(on_ramp, footing_at(nearest));
}

int64_t ScanAtlas::Frame(SubmapId id) const {
  return IsPublished(id) ? kAbsoluteFrame : map_->Frame(outline(id).anchor(outline(id).middle()));
}

Pose2 ScanAtlas::Pose(SubmapId id) const {
  if (IsPublished(id)) return published(id).map_from_submap;
  const SubmapOutline& own = outline(id);
  return map_->Pose(own.anchor(own.middle())) * own.middle().submap_from_anchor.inverse();
}

int64_t ScanAtlas::Frame(const SubmapCandidate& candidate) const {
  return candidate.published ? kAbsoluteFrame : map_->Frame(candidate.anchor);
}

Pose2 ScanAtlas::Pose(const SubmapCandidate& candidate) const {
  return candidate.published ? Pose(candidate.submap) * candidate.submap_from_anchor
                             : map_->Pose(candidate.anchor);
}

ScanAtlas::Bound ScanAtlas::BoundOf(SubmapId id) const {
  const AnchorId middle = outline(id).anchor(outline(id).middle());
  return {id, Frame(id), map_->Pose(middle).position(), outline(id).radius(),
          map_->anchor(middle).pose};
}

void ScanAtlas::FollowSolution() {
  const auto moved = map_->solver().OldestMovedSince(
      std::exchange(bounds_generation_, map_->solver().generation()));
  if (!moved) return;
  for (Bound& bound : bounds_) {
    if (bound.pose >= *moved) bound = BoundOf(bound.id);
  }
}

bool ScanAtlas::HasFrameOtherThan(int64_t frame) {
  FollowSolution();
  return (has_base() && frame != kAbsoluteFrame) ||
         std::ranges::any_of(bounds_, [&](const Bound& bound) { return bound.frame != frame; });
}

std::vector<SubmapCandidate> ScanAtlas::Near(int64_t frame, const Pose2& pose, double radius,
                                             size_t count, Filter wanted) {
  FollowSolution();
  // No submap costs less than the way to its circle, so most need never be looked at.
  std::vector<std::pair<double, SubmapId>> ways;
  const auto offer = [&](SubmapId id, const auto& circle) {
    const double reach = radius + circle.radius;
    const double squared = (circle.centre - pose.position()).squaredNorm();
    if (squared <= reach * reach)
      ways.emplace_back(std::sqrt(squared) - circle.radius - kBoundSlack, id);
  };
  for (int i = 0; frame == kAbsoluteFrame && i < published_count(); ++i)
    offer(SubmapId{i}, base_->circles()[i]);
  for (const Bound& bound : bounds_) {
    if (bound.frame == frame) offer(bound.id, bound);
  }
  std::ranges::make_heap(ways, std::greater());

  std::vector<std::pair<double, SubmapCandidate>> ranked;
  while (!ways.empty() && (ranked.size() < count || ways.front().first < ranked[count - 1].first)) {
    std::ranges::pop_heap(ways, std::greater());
    const SubmapId id = ways.back().second;
    ways.pop_back();
    if (!wanted(id)) continue;
    const SubmapOutline& submap = outline(id);
    const Pose2 submap_from_pose = Pose(id).inverse() * pose;
    const double cell = submap.cell;
    const auto cost = [&](const Viewpoint& viewpoint) {
      return Separation(viewpoint.submap_from_anchor, submap_from_pose,
                        kAboutTurnCells * cell / kPi);
    };
    const Viewpoint& best = *std::ranges::min_element(submap.viewpoints, {}, cost);
    const SubmapCandidate candidate{id, submap.anchor(best), IsPublished(id),
                                    best.submap_from_anchor,
                                    Separation(best.submap_from_anchor, submap_from_pose, 0)};
    if (candidate.distance > radius || Frame(candidate) != frame) continue;
    // Of two submaps that share a viewpoint, the one that has it in the middle has seen more.
    const double off_centre = std::abs(best.anchor - submap.middle().anchor) * cell;
    const double total = cost(best) + off_centre;
    ranked.emplace(
        std::ranges::upper_bound(ranked, total, {}, [](const auto& pair) { return pair.first; }),
        total, candidate);
  }
  std::vector<SubmapCandidate> near;
  for (size_t i = 0; i < std::min(count, ranked.size()); ++i) near.push_back(ranked[i].second);
  return near;
}

std::vector<SubmapId> ScanAtlas::Resembling(const Points& points, const Eigen::Vector2d& centre,
                                            size_t count, Filter wanted) const {
  std::vector<std::pair<int, SubmapId>> ranked;
  for (const std::map<float, PlaceIndex>* indexes : {&base_->places(), &places_}) {
    for (const auto& [cell, index] : *indexes) {
      const PlaceIndex::Result result = index.Nearest(DescribePlace(points, centre, cell), count,
                                                      [&](int id) { return wanted(SubmapId{id}); });
      int rank = 0;
      for (const int id : result.labels) ranked.emplace_back(rank++, SubmapId{id});
    }
  }
  std::ranges::sort(ranked);
  std::vector<SubmapId> ids;
  for (size_t i = 0; i < std::min(count, ranked.size()); ++i) ids.push_back(ranked[i].second);
  return ids;
}

const SubmapMatcher& ScanAtlas::Prepared(SubmapId id) {
  const auto found = std::ranges::find_if(prepared_, [&](const auto& p) { return p.first == id; });
  if (found != prepared_.end()) {
    prepared_.splice(prepared_.begin(), prepared_, found);
    return *prepared_.front().second;
  }
  if (prepared_.size() >= (map_->frozen() ? kMaxPreparedWhenFrozen : kMaxPrepared))
    prepared_.pop_back();
  const Entry* entry = Find(id);
  if (auto matcher = entry ? PagedBody(entry->whole).Prepare() : published(id).body->Prepare())
    return *prepared_.emplace_front(id, std::move(matcher)).second;
  // Under an id that is never asked for, so that the next call tries to read it again.
  const Viewpoint blind{.view = std::make_shared<View>()};
  const auto blank = std::make_shared<Submap>(Submap{outline(id).cell, {}, {blind}});
  return *prepared_.emplace_front(SubmapId{-1}, std::make_shared<SubmapMatcher>(blank)).second;
}

}  // namespace driftless

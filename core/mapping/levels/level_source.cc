#include "core/mapping/levels/level_source.h"

#include <algorithm>

namespace driftless {
namespace {

// In metres: between spot heights, how far they are looked for, and how near one is the same place.
constexpr double kSpotSpacing = 2;
constexpr double kSpotReach = 10;
constexpr double kSameSpot = 3;
constexpr size_t kMostNeighbours = 96;
// A vehicle remembers the heights of so many metres of its way, or so many anchors.
constexpr double kClimbMemory = 100;
constexpr int kClimbAnchors = 200;
// No ramp is steeper than this.
constexpr double kSteepestRamp = 0.3;
// Heights drift by at most this share of the distance. But one that stays the same has not drifted,
// unless the ground happens to undo it, so the slope over the last metres is a bound too.
constexpr double kHeightDrift = 0.01;
constexpr double kLeastHeightDrift = 0.001;
constexpr double kSlopeLength = 10;
// Two passes of one place differ by these sigmas: in metres, and for each metre between them.
constexpr double kPassSigma = 0.2;
constexpr double kPassSlope = 0.1;
// The variance of a metre's rise that nothing measures.
constexpr double kUnknownRiseVariance = 0.1;
// A lift to a level that is not mapped is taken to rise this many metres for each, give or take
// half.
constexpr double kUsualStorey = 3;
// Altitudes share their error over about this many metres of the way, and then outrank earlier
// passes.
constexpr double kAltitudeLength = 100;

// A Kalman update. A surprise beyond three sigmas shows that the height was further out than
// thought.
void Fuse(Height& height, double z, double variance) {
  const double surprise = z - height.z;
  height.variance = std::max(height.variance, surprise * surprise / 9 - variance);
  const double gain = height.variance / (height.variance + variance);
  height = {height.z + gain * surprise, (1 - gain) * height.variance};
}

}  // namespace

void LevelSource::Add(const Keyframe& keyframe) {
  const AnchorId id = keyframe.anchor;
  Climber& climber = climbers_[id.session];
  Elevation& elevation = map_->chains().elevation(id);
  if (keyframe.new_anchor) elevation = Continue(id, *keyframe.new_anchor, climber);
  const auto fix = std::find_if(keyframe.fixes.rbegin(), keyframe.fixes.rend(),
                                [](const Fix& one) { return one.altitude.has_value(); });
  if (fix != keyframe.fixes.rend()) Observe(id, *fix, climber);
  if (!map_->frozen() && map_->Frame(id) == map_->map_frame()) visited_.insert(elevation.level);
  if (!keyframe.new_anchor || !elevation.local) return;

  const std::vector<Neighbour> neighbours = Neighbours(id);
  if (!keyframe.new_anchor->level) ChooseLevel(id, climber, neighbours);
  const double distance = map_->anchor(id).distance;
  if (Tie(id, climber, neighbours) || map_->frozen() ||
      (climber.spot_at && distance - *climber.spot_at < kSpotSpacing))
    return;
  climber.spot_at = distance;
  spots_.push_back(id);
}

void LevelSource::SetSurvey(std::span<const Landmark> landmarks) {
  surveyed_.clear();
  for (const Landmark& landmark : landmarks) surveyed_.insert(landmark.label.level);
}

std::set<int> LevelSource::Levels() const {
  std::set<int> levels = base_->levels();
  levels.insert(visited_.begin(), visited_.end());
  levels.insert(surveyed_.begin(), surveyed_.end());
  return levels;
}

Elevation LevelSource::Continue(AnchorId id, const NewAnchor& anchor, Climber& climber) const {
  const bool is_first = id.index == 0 || anchor.prior;
  const Elevation last = anchor.prior ? anchor.prior->elevation
                         : is_first   ? Elevation{}
                                      : map_->anchor({id.session, id.index - 1}).elevation;
  const double distance = anchor.motion.distance;
  Elevation elevation = last;
  elevation.local = anchor.height;
  elevation.height = last.HeightOf(anchor.height);
  if (elevation.height && !anchor.height)
    elevation.height->variance += kUnknownRiseVariance * distance;
  if (elevation.since_named) *elevation.since_named += distance;
  if (anchor.height && last.local && distance > 0) {
    climber.slope += (anchor.height->z - last.local->z - climber.slope * distance) /
                     std::max(distance, kSlopeLength);
    const double drift =
        distance * std::clamp(std::abs(climber.slope), kLeastHeightDrift, kHeightDrift);
    elevation.drift += drift;
    elevation.untied_drift += drift;
  }

  const bool took_lift = anchor.level && *anchor.level != last.level;
  if (is_first || anchor.detached || took_lift) climber.first = id.index;
  if ((anchor.detached && !anchor.prior) || took_lift) {
    elevation.untied_drift = Elevation::kAnyDrift;
    elevation.drift += 2 * kUsualStorey;
    elevation.risen = elevation.fallen = 0;
  }
  // A rise that the vehicle has measured is in its height already.
  if (took_lift && !is_first && elevation.height && last.risen + last.fallen < kHalfStorey) {
    const double rise = kUsualStorey * (*anchor.level - last.level);
    *elevation.height = {elevation.height->z + rise, elevation.height->variance + rise * rise / 4};
  }
  if (anchor.level) {
    elevation.level = *anchor.level;
    elevation.since_named = 0;
  }
  if (climber.first < id.index) MeasureClimb(id, climber, elevation);
  return elevation;
}

void LevelSource::MeasureClimb(AnchorId id, const Climber& climber, Elevation& elevation) const {
  elevation.risen = elevation.fallen = 0;
  if (!elevation.local) return;
  const double horizon = map_->anchor(id).distance - kClimbMemory;
  for (int index = id.index - 1; index >= std::max(climber.first, id.index - kClimbAnchors);
       --index) {
    const Anchor& earlier = map_->anchor({id.session, index});
    const Elevation& then = earlier.elevation;
    if (earlier.distance < horizon || !then.local) break;
    // The first stands for the anchors that an earlier mapper had.
    const bool stands_in = index == climber.first;
    const double rise = elevation.local->z - then.local->z;
    elevation.risen = std::max(elevation.risen, rise + (stands_in ? then.risen : 0));
    elevation.fallen = std::max(elevation.fallen, (stands_in ? then.fallen : 0) - rise);
  }
}

void LevelSource::Observe(AnchorId id, const Fix& fix, Climber& climber) {
  Elevation& elevation = map_->chains().elevation(id);
  const double distance = map_->anchor(id).distance;
  const std::optional<double> last = std::exchange(climber.altitude_at, distance);
  const Height& altitude = *fix.altitude;
  if (!elevation.height) {
    elevation.height = altitude;
  } else if (!last && std::abs(altitude.z - elevation.height->z) >
                          3 * std::sqrt(altitude.variance + elevation.height->variance)) {
    // So far its heights have counted from its start.
    Shift(id, climber, altitude.z - elevation.height->z, altitude.variance);
  } else {
    const double worth = std::clamp((distance - last.value_or(0)) / kAltitudeLength, 1e-3, 1.0);
    const double before = elevation.height->z;
    Fuse(*elevation.height, altitude.z, altitude.variance / worth);
    // What the altitudes share does not average out.
    elevation.height->variance = std::max(elevation.height->variance, altitude.variance / 2);
    elevation.drift += std::abs(elevation.height->z - before);
    elevation.untied_drift += std::abs(elevation.height->z - before);
  }
}

void LevelSource::Shift(AnchorId last, const Climber& climber, double metres, double variance) {
  for (AnchorId id{last.session, climber.first}; id <= last; ++id.index) {
    if (std::optional<Height>& height = map_->chains().elevation(id).height)
      height = {height->z + metres, variance};
  }
}

std::vector<LevelSource::Neighbour> LevelSource::Neighbours(AnchorId id) {
  for (size_t i = index_.DropMoved(*map_); i < spots_.size(); ++i)
    index_.Add(i, map_->Pose(spots_[i]).position(), map_->anchor(spots_[i]));
  const Eigen::Vector2d position = map_->Pose(id).position();
  const Anchor& here = map_->anchor(id);
  const double z = here.elevation.height->z;
  std::vector<Neighbour> neighbours;
  for (const int index : index_.points().Near(position, kSpotReach, kMostNeighbours)) {
    const AnchorId spot = spots_[index];
    if (map_->Frame(spot) != map_->Frame(id)) continue;
    const Anchor& there = map_->anchor(spot);
    const bool is_own = spot.session == id.session;
    neighbours.push_back({Footing::Of(there.elevation, is_own), there.elevation.height->variance,
                          (map_->Pose(spot).position() - position).norm(),
                          z - there.elevation.height->z,
                          is_own && here.distance - there.distance < kPassLength});
  }
  if (map_->Frame(id) != kAbsoluteFrame) return neighbours;
  for (const int index : base_->height_index().Near(position, kSpotReach, kMostNeighbours)) {
    const SpotHeight& spot = base_->content().heights[index];
    neighbours.push_back({{spot.level, spot.height.z},
                          spot.height.variance,
                          (spot.position - position).norm(),
                          z - spot.height.z});
  }
  return neighbours;
}

void LevelSource::ChooseLevel(AnchorId id, const Climber& climber,
                              std::span<const Neighbour> neighbours) {
  const Elevation here = map_->anchor(id).elevation;
  if (here.risen + here.fallen < kHalfStorey) return;
  const Neighbour* beside = nullptr;
  const Neighbour* stacked = nullptr;
  for (const Neighbour& other : neighbours) {
    if (!other.is_recent && other.distance < kSameSpot && std::abs(other.above) < kHalfStorey &&
        (beside == nullptr || other.distance < beside->distance))
      beside = &other;
    if (other.footing.level == here.level && HasLeftHeight(here, other.footing) &&
        std::abs(other.above) > kSteepestRamp * other.distance)
      stacked = &other;
  }
  if (beside != nullptr) {
    map_->chains().elevation(id).level = beside->footing.level;
    return;
  }
  if (stacked == nullptr) return;
  // The level changed half way along the ramp.
  const int level =
      std::clamp(here.level + (stacked->above > 0 ? 1 : -1), -kHighestLevel, kHighestLevel);
  for (; id.index >= climber.first; --id.index) {
    Elevation& earlier = map_->chains().elevation(id);
    if (earlier.level != here.level || !earlier.local ||
        (here.local->z - earlier.local->z) / stacked->above > 0.5)
      return;
    earlier.level = level;
  }
}

bool LevelSource::Tie(AnchorId id, const Climber& climber, std::span<const Neighbour> neighbours) {
  Elevation& here = map_->chains().elevation(id);
  const Neighbour* nearest = nullptr;
  // Ramps lie one above the other, and the vehicle may only just have begun its climb.
  const double most_apart =
      std::abs(climber.slope) > kHeightDrift ? kHalfStorey + here.untied_drift : INFINITY;
  for (const Neighbour& other : neighbours) {
    if (std::abs(other.above) > most_apart) continue;
    if (!other.is_recent && other.distance < kSameSpot && IsSameLevel(here, other.footing) &&
        (nearest == nullptr || other.distance < nearest->distance))
      nearest = &other;
  }
  if (nearest == nullptr) return false;
  if (climber.altitude_at && map_->anchor(id).distance - *climber.altitude_at < kAltitudeLength)
    return true;
  const double variance = kPassSigma * kPassSigma + std::pow(kPassSlope * nearest->distance, 2);
  if (here.untied_drift >= Elevation::kAnyDrift && !nearest->footing.drift) {
    Shift(id, climber, -nearest->above, variance);
  } else {
    Fuse(*here.height, *nearest->footing.z, variance + nearest->variance);
  }
  here.height->variance = std::max(here.height->variance, nearest->variance);
  here.untied_drift = std::abs(here.height->z - *nearest->footing.z);
  return true;
}

void LevelSource::Publish(int64_t /*first_id*/, RevisionContent& content) {
  content.heights = base_->content().heights;
  for (const AnchorId spot : spots_) {
    const Elevation& elevation = map_->anchor(spot).elevation;
    if (map_->Frame(spot) == map_->map_frame())
      content.heights.push_back({map_->Pose(spot).position(), *elevation.height, elevation.level});
  }
}

}  // namespace driftless

#include "core/mapping/beacons/beacon_source.h"

#include <algorithm>

#include "core/geometry/placement.h"
#include "core/graph/factors.h"
#include "core/mapping/beacons/beacon_search.h"

namespace driftless {
namespace {

// Of one session. A new beacon takes the place of the one that has been silent for longest.
constexpr size_t kMaxLinks = 256;
constexpr size_t kMaxRecords = 64;
// More ranges than this from one anchor to one beacon repeat the same error. They are still
// tested, but neither the graph nor the confidence grows while a vehicle waits.
constexpr int kMaxRangesPerAnchor = 8;
// From a heading with more variance than this, as when odometry has failed, the solver cannot be
// trusted to find its way. The vehicle has to be found again by a search.
constexpr double kUnknownYawVariance = 0.25;
// A search waits for this many new ranges.
constexpr int kRangesPerSearch = 4;
// A link's share of reflections is that of about so many ranges, within these bounds.
constexpr double kReflectionMemory = 8;
constexpr double kLeastReflectedShare = 0.02;
constexpr double kMostReflectedShare = 0.8;
// A radio's errors change over so many metres, with its temperature and surroundings. They get a
// variable for each stretch of this length.
constexpr double kRadioErrorCorrelation = 2000;
constexpr double kRadioErrorSpacing = 50;
// A velocity is the mean over this long before and after. Poses are kept for a late range's sake.
constexpr absl::Duration kVelocitySpan = absl::Milliseconds(250);
constexpr size_t kMaxRadioPoses = 256;

// In the local frame. Zero if the poses do not tell.
Eigen::Vector2d VelocityAt(const std::deque<LocalPose>& poses, absl::Time time) {
  if (poses.size() < 2) return Eigen::Vector2d::Zero();
  size_t last = poses.size() - 1;
  while (last > 1 && poses[last - 1].time >= time + kVelocitySpan) --last;
  size_t first = last - 1;
  while (first > 0 && poses[first].time > time - kVelocitySpan) --first;
  const absl::Duration span = poses[last].time - poses[first].time;
  if (span < kVelocitySpan / 2) return Eigen::Vector2d::Zero();
  return (poses[last].local_from_body.position() - poses[first].local_from_body.position()) /
         absl::ToDoubleSeconds(span);
}

// `joint` is the covariance of the range's pose, radio and beacon.
RangeInnovation InnovationOf(const BiasMap& map, const Radio& radio, const RangeRecord& record,
                             VariableId beacon, const Eigen::Matrix<double, 8, 8>& joint) {
  Value residual;
  Jacobian jacobian;
  map.solver().Evaluate(
      RangeFactor(map.anchor(record.anchor).pose, radio.errors, beacon, record.measured, 1),
      residual, jacobian);
  const Eigen::Matrix<double, 8, 1> slope = jacobian.row(0);
  return {residual[0], std::max(slope.dot(joint * slope), 0.0) + record.carried_variance,
          record.stated_variance};
}

void CountMiss(int anchor, RangeLink::Agreement& agreement) {
  if (agreement.misses++ == 0 && agreement.distrust == 0) agreement.first_miss = anchor;
}

// Returns the chance that the range is direct.
double Tally(const RangeInnovation& innovation, int anchor, RangeNoise& noise,
             RangeLink::Agreement& agreement) {
  const double chance = noise.ChanceOfDirect(innovation, agreement.reflected_share);
  const bool fits = chance > 0.5;
  // A run of misses shows a wrong place, and not the noise.
  if (agreement.hits + agreement.misses >= 2 && agreement.misses < 3)
    noise.Learn(innovation, agreement.errors, fits || agreement.misses == 0);
  agreement.errors = {agreement.errors[1], innovation.error};
  const double reflected = innovation.error > 0 ? 1 - chance : 0;
  agreement.reflected_share = std::clamp(
      agreement.reflected_share + (reflected - agreement.reflected_share) / kReflectionMemory,
      kLeastReflectedShare, kMostReflectedShare);
  if (fits) {
    ++agreement.hits;
    agreement.misses = 0;
    if (agreement.distrust == 0) agreement.short_misses = 0;
  } else {
    CountMiss(anchor, agreement);
    agreement.short_misses += innovation.error < 0;
  }
  return chance;
}

int CountOn(AnchorId anchor, const RangeLink& link, bool constrained) {
  return std::ranges::count_if(link.records, [&](const RangeRecord& record) {
    return record.anchor == anchor && record.constraint.has_value() == constrained;
  });
}

}  // namespace

void BeaconSource::Add(const Keyframe& keyframe) {
  if (keyframe.ranges.empty() && !radios_.contains(keyframe.anchor.session)) return;
  const auto [place, is_new] = radios_.try_emplace(keyframe.anchor.session);
  Radio& radio = place->second;
  FollowErrors(keyframe.anchor, is_new, radio);
  // The path before says nothing of the one after.
  if (keyframe.new_anchor && keyframe.new_anchor->detached) radio.links.clear();
  radio.anchor = keyframe.anchor;
  radio.time = keyframe.time;
  radio.poses.insert(radio.poses.end(), keyframe.poses.begin(), keyframe.poses.end());
  while (radio.poses.size() > kMaxRadioPoses) radio.poses.pop_front();
  for (const BeaconRange& range : keyframe.ranges) Record(range, radio);
}

void BeaconSource::FollowErrors(AnchorId anchor, bool is_new, Radio& radio) {
  const double distance = map_->anchor(anchor).distance;
  const double stretch = distance - radio.errors_since;
  if (!is_new && stretch < kRadioErrorSpacing) return;
  const Value persistence =
      Value::Constant(kRadioErrorCount, std::exp(-stretch / kRadioErrorCorrelation));
  const VariableId next = map_->graph().AddVariable(
      VariableKind::kPlain, is_new ? Value::Zero(kRadioErrorCount) : map_->ValueOf(radio.errors));
  map_->graph().AddFactor(is_new ? MakeUnitPrior(next, kRadioErrorCount)
                                 : MakeGaussMarkov(radio.errors, next, persistence));
  radio.errors = next;
  radio.errors_since = distance;
}

void BeaconSource::Record(const BeaconRange& range, Radio& radio) {
  if (radio.links.size() == kMaxLinks && !radio.links.contains(range.id)) {
    radio.links.erase(std::ranges::min_element(
        radio.links, {}, [](const auto& entry) { return entry.second.last_heard; }));
  }
  RangeLink& link = radio.links[range.id];
  std::deque<RangeRecord>& records = link.records;
  const Pose2& local_from_anchor = map_->anchor(radio.anchor).local_from_anchor;
  const Eigen::Vector2d antenna = local_from_anchor * range.antenna.mean;
  double travel = records.empty() ? INFINITY : (antenna - link.last_antenna).norm();
  if (CountOn(radio.anchor, link, false) >= kMaxRangesPerAnchor) {
    const auto oldest = std::ranges::find_if(records, [&](const RangeRecord& record) {
      return record.anchor == radio.anchor && !record.constraint;
    });
    if (records.end() - oldest <= link.unjudged) {
      --link.unjudged;
      travel += oldest->travel;
    }
    records.erase(oldest);
  }
  // No error is shared over a longer way than this.
  constexpr double kLongestTravel = 100;
  records.push_back(
      {radio.anchor,
       {range.range, range.antenna.mean,
        local_from_anchor.rotation().transpose() * VelocityAt(radio.poses, range.time)},
       range.sigma * range.sigma,
       range.antenna.covariance.trace() / 2,
       std::min(travel, kLongestTravel)});
  ++link.unjudged;
  ++radio.unsearched;
  link.last_heard = radio.time;
  link.last_antenna = antenna;
}

void BeaconSource::Search(bool hurried) {
  // All are judged before any is added, so that one solve serves the whole fleet.
  std::vector<DirectRange> direct;
  for (auto& [session, radio] : radios_) Judge(radio, direct);
  for (const auto& [radio, record, beacon, variance] : direct)
    Constrain(*map_, atlas_, *radio, beacon, variance, *record);

  for (auto& [session, radio] : radios_) {
    Reweigh(radio);
    const bool can_wait = hurried && map_->Frame(radio.anchor) == map_->map_frame() &&
                          !LinkCounts(radio).ContradictPose();
    if (radio.unsearched >= kRangesPerSearch && !can_wait) {
      radio.unsearched = 0;
      BeaconSearch(map_, &atlas_, &radio).Run();
    }
    for (auto& [id, link] : radio.links) {
      while (link.records.size() > kMaxRecords) ThinOut(link.records);
    }
  }
}

void BeaconSource::Reweigh(Radio& radio) {
  for (auto& [id, link] : radio.links) {
    for (RangeRecord& record : link.records) {
      const double variance = radio.noise.Variance(record.stated_variance);
      if (record.constraint && variance > 2 * record.noise_variance) {
        Constrain(*map_, atlas_, radio, record.beacon, variance / radio.noise.Weight(record.travel),
                  record);
      }
    }
  }
}

void BeaconSource::Judge(Radio& radio, std::vector<DirectRange>& direct) {
  struct Due {
    RangeLink* link = nullptr;
    RangeRecord* record = nullptr;
    int beacon = 0;
  };
  std::map<AnchorId, std::vector<Due>> by_anchor;
  for (auto& [id, link] : radio.links) {
    const auto first = link.records.end() - std::exchange(link.unjudged, 0);
    for (auto record = first; record != link.records.end(); ++record) {
      const std::optional<int> beacon = atlas_.Find(id, map_->Frame(record->anchor));
      if (!beacon) {
        link.agreement = {};
        continue;
      }
      atlas_.Variable(*beacon);
      by_anchor[record->anchor].push_back({&link, &*record, *beacon});
    }
  }
  const bool has_spare_beacons = LinkCounts(radio).agreeing >= 3;
  for (const auto& [anchor, ranges] : by_anchor) {
    // One link's ranges are next to each other.
    std::vector<VariableId> variables = {map_->anchor(anchor).pose, radio.errors};
    for (const Due& due : ranges) {
      if (variables.back() != atlas_.Variable(due.beacon))
        variables.push_back(atlas_.Variable(due.beacon));
    }
    const Eigen::MatrixXd joint = map_->Covariance(variables);
    const RangeLink* last_link = nullptr;
    int column = 4;
    int room = 0;
    for (const auto& [link, record, beacon] : ranges) {
      if (std::exchange(last_link, link) != link) {
        column += 2;
        room = kMaxRangesPerAnchor - CountOn(anchor, *link, true);
      }
      if (joint(2, 2) > kUnknownYawVariance) {
        CountMiss(anchor.index, link->agreement);
        continue;
      }
      const std::array rows = {0, 1, 2, 3, 4, 5, column, column + 1};
      const RangeInnovation innovation =
          InnovationOf(*map_, radio, *record, atlas_.Variable(beacon), joint(rows, rows));
      const double chance = Tally(innovation, anchor.index, radio.noise, link->agreement);
      RangeLink::Agreement& agreement = link->agreement;
      if (link->failing() && has_spare_beacons) agreement.distrust = kDistrustedHits;
      if (agreement.misses > 0) continue;
      agreement.distrust = std::max(agreement.distrust - 1, 0);
      if ((agreement.distrust > 0 && has_spare_beacons) || room-- <= 0) continue;
      const Value errors = map_->ValueOf(radio.errors);
      odometry_->ObserveRange(anchor, record->measured.TrueAntenna(errors), atlas_.Position(beacon),
                              record->measured.TrueRange(errors),
                              radio.noise.ObservedVariance(record->stated_variance));
      direct.push_back({&radio, record, beacon,
                        radio.noise.DoubtedVariance(innovation, chance, record->travel)});
    }
  }
}

void BeaconSource::AddTo(CorrectionParts& parts) const {
  const auto radio = radios_.find(parts.anchor.session);
  if (radio != radios_.end()) parts.contradicted |= LinkCounts(radio->second).ContradictPose();
}

void BeaconSource::Retiring(AnchorId anchor) {
  const auto radio = radios_.find(anchor.session);
  if (radio == radios_.end()) return;
  for (auto& [id, link] : radio->second.links) {
    std::erase_if(link.records, [&](const RangeRecord& record) { return record.anchor == anchor; });
    link.unjudged = std::min<int>(link.unjudged, link.records.size());
  }
}

void BeaconSource::Publish(int64_t first_id, RevisionContent& content) {
  atlas_.Publish(first_id, content.landmarks);
}

}  // namespace driftless

#include "core/mapping/beacons/beacon_search.h"

#include <algorithm>
#include <bit>
#include <set>

namespace driftless {
namespace {

// The drift along a path, and the error of a beacon, are shared by its ranges. They count as about
// this many independent errors.
constexpr double kIndependentErrors = 4;
// A vehicle is looked for by so many ranges to each of so many beacons.
constexpr size_t kRangesToPlace = 64;
constexpr size_t kRangesToRelocate = 24;
constexpr int kMostBeaconsToPlace = 8;
// Overruling odometry or a beacon takes a fit that needs little excuse.
constexpr double kLargestNoiseToOverrule = 1.5;
// A search looks for at most this many beacons, those with the most ranges first.
constexpr size_t kMostBeaconsToLearn = 16;

}  // namespace

void Constrain(BiasMap& map, BeaconAtlas& atlas, const Radio& radio, int beacon, double variance,
               RangeRecord& record) {
  if (record.constraint) map.constraints().Retract(*record.constraint);
  record.constraint =
      map.Add({ConstraintKind::kLandmark,
               false,
               {std::make_shared<RangeFactor>(map.anchor(record.anchor).pose, radio.errors,
                                              atlas.Variable(beacon), record.measured,
                                              std::sqrt(variance + record.carried_variance))}});
  if (!map.frozen()) atlas.Hear(beacon, record.anchor);
}

void BeaconSearch::Run() {
  if (JoinAnotherFrame() || Relocate() || map_->frozen()) return;
  std::vector<std::pair<const std::string*, RangeLink*>> unknown;
  for (auto& [id, link] : radio_.links) {
    if (!radio_.Hears(link)) continue;
    const std::optional<int> beacon = atlas_->Find(id, frame_);
    if (!beacon || MayHaveMoved(link, *beacon)) unknown.emplace_back(&id, &link);
  }
  std::ranges::stable_sort(unknown, std::greater(),
                           [](const auto& entry) { return entry.second->records.size(); });
  unknown.resize(std::min(unknown.size(), kMostBeaconsToLearn));
  // One look at the drift serves them all, and must come before any of them changes the solution.
  for (const auto& [id, link] : unknown) {
    for (const RangeRecord& record : link->records) {
      if (map_->Frame(record.anchor) == frame_) DriftVariance(record.anchor);
    }
  }
  for (const auto& [id, link] : unknown) Learn(*id, *link);
}

bool BeaconSearch::JoinAnotherFrame() {
  std::set<int64_t> frames;
  for (const auto& [id, link] : radio_.links) {
    if (!radio_.Hears(link)) continue;
    for (const int64_t frame : atlas_->FramesOf(id)) frames.insert(frame);
  }
  frames.erase(frame_);
  for (const int64_t frame : frames) {
    const Selection selection = SelectAll(frame, 0, kRangesToPlace);
    const std::optional<RangeFit> fit = FitPoseToRanges(selection.samples);
    if (!fit) continue;
    const Pose2& frame_from_anchor = fit->fixed_from_moving.mean;
    if (frame == kAbsoluteFrame) {
      map_->Place(radio_.anchor, frame_from_anchor);
    } else {
      const AnchorId home = atlas_->beacon(*selection.sources.front().beacon).home;
      map_->Join(home, radio_.anchor, map_->Pose(home).inverse() * frame_from_anchor);
    }
    Accept(selection, *fit);
    map_->constraints().CountClosures(1, 0);
    return true;
  }
  return false;
}

bool BeaconSearch::Relocate() {
  // The first anchor to miss may also hold ranges from before the vehicle was moved.
  int first = radio_.anchor.index + 1;
  for (const auto& [id, link] : radio_.links) {
    if (radio_.Hears(link) && link.failing())
      first = std::min(first, link.agreement.first_miss + 1);
  }
  const LinkCounts counts(radio_);
  if (counts.failing == 0 || (counts.failing < counts.agreeing && counts.refuted == 0))
    return false;
  const Selection selection = SelectAll(frame_, first, kRangesToRelocate);
  const std::optional<RangeFit> fit = FitPoseToRanges(selection.samples);
  if (!fit || fit->noise_ratio > kLargestNoiseToOverrule) return false;

  // It must explain at least half of the ranges that the solution does not, and lose few others.
  int unexplained = 0;
  int gained = 0;
  int lost = 0;
  AnchorId start = radio_.anchor;
  for (size_t i = 0; i < selection.sources.size(); ++i) {
    const RangeRecord& record = *selection.sources[i].record;
    unexplained += !record.constraint;
    gained += fit->inliers[i] && !record.constraint;
    lost += !fit->inliers[i] && record.constraint;
    if (fit->inliers[i]) start = std::min(start, record.anchor);
  }
  if (2 * (gained - lost) <= unexplained || counts.agreeing >= 3) return false;

  const Pose2 move = fit->fixed_from_moving.mean * map_->Pose(radio_.anchor).inverse();
  const Eigen::Vector3d slip = Difference(move * map_->Pose(start), map_->Pose(start));
  const double squared = slip.head<2>().squaredNorm();
  std::vector<std::pair<VariableId, Pose2>> moved;
  for (AnchorId id = start; id.index <= radio_.anchor.index; ++id.index) {
    if (!map_->retired().Contains(id))
      moved.emplace_back(map_->anchor(id).pose, move * map_->Pose(id));
  }
  // Ranges are far from linear, so the solver has to start from the new place.
  for (const auto& [variable, pose] : moved) map_->graph().Reset(variable, pose.vector());
  map_->chains().Loosen(start, Eigen::Vector3d(squared, squared, slip.z() * slip.z()).asDiagonal() *
                                       Eigen::Matrix3d::Identity() +
                                   fit->fixed_from_moving.covariance);
  Accept(selection, *fit);
  return true;
}

// Others must vouch for the vehicle, unless the beacon was never well borne out itself.
bool BeaconSearch::MayHaveMoved(const RangeLink& link, int beacon) const {
  const bool is_young = !atlas_->beacon(beacon).prior &&
                        atlas_->beacon(beacon).session == radio_.anchor.session &&
                        link.agreement.hits < link.agreement.misses;
  return link.refuted() && (is_young || LinkCounts(radio_).agreeing >= 2);
}

void BeaconSearch::Learn(const std::string& id, RangeLink& link) {
  Selection selection;
  Select(link, std::nullopt, link.failing() ? link.agreement.first_miss + 1 : 0,
         link.records.size(), selection);
  for (RangeSample& sample : selection.samples) std::swap(sample.moving, sample.fixed);
  const std::optional<RangeFit> fit = FitPointToRanges(selection.samples);
  if (!fit || (link.failing() && fit->noise_ratio > kLargestNoiseToOverrule)) return;
  const int beacon = atlas_->Learn(
      id, radio_.anchor, map_->Pose(radio_.anchor) * fit->fixed_from_moving.mean.position());
  for (Selection::Source& source : selection.sources) source.beacon = beacon;
  Accept(selection, *fit);
}

BeaconSearch::Selection BeaconSearch::SelectAll(int64_t frame, int first, size_t most_of_each) {
  std::vector<std::pair<RangeLink*, int>> known;
  for (auto& [id, link] : radio_.links) {
    const std::optional<int> beacon = atlas_->Find(id, frame);
    if (beacon && radio_.Hears(link) && known.size() < kMostBeaconsToPlace)
      known.emplace_back(&link, *beacon);
  }
  Selection selection;
  if (known.size() < 2) return selection;
  for (const auto& [link, beacon] : known) Select(*link, beacon, first, most_of_each, selection);
  return selection;
}

void BeaconSearch::Select(RangeLink& link, std::optional<int> beacon, int first, size_t most,
                          Selection& selection) {
  std::vector<RangeRecord*> records;
  for (auto record = link.records.rbegin(); record != link.records.rend(); ++record) {
    if (records.size() == most || record->anchor.index < first) break;
    if (map_->Frame(record->anchor) == frame_) records.push_back(&*record);
  }
  const double beacon_variance = beacon ? atlas_->LocalVariance(*beacon) : 0;
  const double repeats = std::max(1.0, records.size() / kIndependentErrors);
  const Value errors = map_->ValueOf(radio_.errors);
  const Pose2 newest_from_frame = map_->Pose(radio_.anchor).inverse();
  for (RangeRecord* record : records) {
    const double variance = radio_.noise.Variance(record->stated_variance) +
                            record->carried_variance +
                            repeats * (DriftVariance(record->anchor) + beacon_variance);
    constexpr double kLeastRange = 1e-3;
    selection.samples.push_back(
        {newest_from_frame * (map_->Pose(record->anchor) * record->measured.TrueAntenna(errors)),
         beacon ? atlas_->Position(*beacon) : Eigen::Vector2d::Zero(),
         std::max(record->measured.TrueRange(errors), kLeastRange), std::sqrt(variance)});
    selection.sources.push_back({&link, record, beacon});
  }
}

// Along each axis, between this anchor and the newest. Anchors of about the same age share one
// look-up.
double BeaconSearch::DriftVariance(AnchorId anchor) {
  const int age = std::bit_floor(static_cast<unsigned>(radio_.anchor.index - anchor.index));
  const AnchorId sample{anchor.session, radio_.anchor.index - age};
  if (age == 0) return 0;
  const auto [known, is_new] = drift_variances_.try_emplace(age);
  if (is_new && map_->Frame(sample) == frame_)
    known->second =
        map_->Relative(radio_.anchor, sample).covariance.topLeftCorner<2, 2>().trace() / 2;
  return known->second;
}

void BeaconSearch::Accept(const Selection& selection, const RangeFit& fit) {
  for (size_t i = 0; i < selection.sources.size(); ++i) {
    const auto& [link, record, beacon] = selection.sources[i];
    link->agreement = {};
    if (fit.inliers[i]) {
      const double variance = std::pow(fit.noise_ratio, 2) *
                              radio_.noise.Variance(record->stated_variance) /
                              radio_.noise.Weight(record->travel);
      Constrain(*map_, *atlas_, radio_, *beacon, variance, *record);
    } else if (record->constraint) {
      map_->constraints().Retract(*std::exchange(record->constraint, std::nullopt));
    }
  }
}

}  // namespace driftless

#include "core/mapping/beacons/beacon_search.h"

#include <algorithm>
#include <array>
#include <bit>
#include <set>

namespace driftless {
namespace {

// The drift along a path, and the error of a beacon, are shared by its ranges. They count as about
// this many independent errors.
constexpr double kIndependentErrors = 4;
// A vehicle is looked for by so many ranges to each of so many beacons.
constexpr size_t kRangesToPlace = 64;
// The fewer get past spinning wheels sooner, and the more see a slow vehicle move.
constexpr std::array<size_t, 2> kRangesToRelocate = {6, 24};
// A slip is spread over at most so many links, of which so many may precede the first miss.
constexpr int kMostSlippedLinks = 32;
constexpr int kUnnoticedLinks = 4;
constexpr int kMostBeaconsToPlace = 8;
// Overruling odometry or a beacon takes a fit that needs little excuse.
constexpr double kLargestNoiseToOverrule = 1.5;
// Squared sigmas of a fit, past which it is in another place than the solution.
constexpr double kClearShift = 64;
// So few ranges that do not fit may all be reflections.
constexpr int kLeastUnexplained = 12;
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
  record.beacon = beacon;
  record.noise_variance = radio.noise.Variance(record.stated_variance);
  if (!map.frozen()) atlas.Hear(beacon, record.anchor);
}

void BeaconSearch::Run() {
  const auto relocate = [this](size_t ranges) { return Relocate(ranges); };
  if (JoinAnotherFrame() || std::ranges::any_of(kRangesToRelocate, relocate) || map_->frozen())
    return;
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
    Selection selection = SelectAll(frame, 0, kRangesToPlace);
    // Nothing has shown yet that this radio's metre is that of the other frame.
    for (RangeSample& sample : selection.samples)
      sample.sigma = std::hypot(sample.sigma, kRangeScaleSigma * sample.range);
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

bool BeaconSearch::Relocate(size_t ranges_of_each) {
  // The first anchor to miss may also hold ranges from before the vehicle was moved.
  int first = radio_.anchor.index + 1;
  for (const auto& [id, link] : radio_.links) {
    if (radio_.Hears(link) && link.failing())
      first = std::min(first, link.agreement.first_miss + 1);
  }
  const LinkCounts counts(radio_);
  if (counts.failing < (counts.agreeing >= 3 ? 2 : 1)) return false;
  const Selection selection = SelectAll(frame_, first, ranges_of_each);
  const std::optional<RangeFit> fit = FitPoseToRanges(selection.samples);
  if (!fit || fit->noise_ratio > kLargestNoiseToOverrule || !ExplainsMore(selection, *fit))
    return false;

  // Where some beacons agree, a fit in the same place has only taken in slight reflections.
  const Eigen::Vector3d shift = Difference(fit->fixed_from_moving.mean, map_->Pose(radio_.anchor));
  if (counts.agreeing > 0 &&
      SquaredMahalanobis(shift, fit->fixed_from_moving.covariance) < kClearShift)
    return false;

  AnchorId start = radio_.anchor;
  for (size_t i = 0; i < selection.sources.size(); ++i) {
    if (fit->inliers[i]) start = std::min(start, selection.sources[i].record->anchor);
  }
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
  Eigen::Matrix3d slack = fit->fixed_from_moving.covariance;
  slack.diagonal() += Eigen::Vector3d(squared, squared, slip.z() * slip.z());
  map_->chains().Loosen(start, slack);
  const int slipped = std::max({first - kUnnoticedLinks, start.index - kMostSlippedLinks, 1});
  for (AnchorId id{start.session, slipped}; id < start; ++id.index)
    map_->chains().Loosen(id, slack / (start.index - slipped));
  Accept(selection, *fit);
  return true;
}

// Others must vouch for the vehicle, unless the beacon was never well borne out itself.
bool BeaconSearch::MayHaveMoved(const RangeLink& link, int beacon) const {
  // Ranges that stay too long are also what a beacon learnt on the wrong side of the path gives.
  if (!link.refuted()) return link.failing() && !atlas_->beacon(beacon).prior;
  const bool is_young = !atlas_->beacon(beacon).prior &&
                        atlas_->beacon(beacon).session == radio_.anchor.session &&
                        link.agreement.hits < link.agreement.misses;
  return is_young || LinkCounts(radio_).agreeing >= 2;
}

void BeaconSearch::Learn(const std::string& id, RangeLink& link) {
  Selection selection;
  Select(link, std::nullopt, link.refuted() ? link.agreement.first_miss + 1 : 0,
         link.records.size(), selection);
  for (RangeSample& sample : selection.samples) std::swap(sample.moving, sample.fixed);
  const std::optional<RangeFit> fit = FitPointToRanges(selection.samples);
  if (!fit || (link.failing() && fit->noise_ratio > kLargestNoiseToOverrule)) return;
  if (link.failing() && !ExplainsMore(selection, *fit)) return;
  const int beacon = atlas_->Learn(
      id, radio_.anchor, map_->Pose(radio_.anchor) * fit->fixed_from_moving.mean.position());
  for (Selection::Source& source : selection.sources) source.beacon = beacon;
  Accept(selection, *fit);
}

// It must explain most of the ranges that the solution does not, and lose few others.
bool BeaconSearch::ExplainsMore(const Selection& selection, const RangeFit& fit) {
  int unexplained = 0;
  int gained = 0;
  for (size_t i = 0; i < selection.sources.size(); ++i) {
    const bool explained = selection.sources[i].record->constraint.has_value();
    unexplained += !explained;
    gained += static_cast<int>(fit.inliers[i]) - static_cast<int>(explained);
  }
  return 2 * gained > std::max(unexplained, kLeastUnexplained);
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
  for (auto record = link.records.rbegin(); record != link.records.rend() && records.size() < most;
       ++record) {
    if (record->anchor.index < first) break;
    if (map_->Frame(record->anchor) != frame_) continue;
    // Nothing relates those from before the odometry failed to the newest.
    if (DriftVariance(record->anchor) > std::pow(record->measured.range / 2, 2)) break;
    records.push_back(&*record);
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
  if (anchor == radio_.anchor) return 0;
  const int age = std::bit_ceil(static_cast<unsigned>(radio_.anchor.index - anchor.index));
  const auto [known, is_new] = drift_variances_.try_emplace(age);
  if (is_new) {
    AnchorId oldest{anchor.session, std::max(radio_.anchor.index - age, 0)};
    while (oldest < anchor && map_->Frame(oldest) != frame_) ++oldest.index;
    known->second =
        map_->Relative(radio_.anchor, oldest).covariance.topLeftCorner<2, 2>().trace() / 2;
  }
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

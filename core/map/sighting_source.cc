#include "core/map/sighting_source.h"

#include <algorithm>

#include "core/geometry/placement.h"
#include "core/graph/factors.h"
#include "core/landmarks/tracker.h"

namespace driftless {
namespace {

// Chi-squared with two and with three degrees of freedom at 99.9%.
constexpr double kPositionGate = 13.8;
constexpr double kPoseGate = 16.3;
// How long a sighting waits, by the observer's clock, for a named vehicle or for all vehicles.
constexpr absl::Duration kNamedPatience = absl::Seconds(30);
constexpr absl::Duration kAnonymousPatience = absl::Seconds(3);
constexpr size_t kMaxWaitingSightings = 65536;
constexpr absl::Duration kObservedFor = absl::Seconds(10);
// An anonymous sighting is not of a vehicle that the solution puts further from it than this.
constexpr double kAnonymousReach = 50;
// Two frames are joined, or a pose is doubted, on this many sightings that agree with each other.
constexpr size_t kLeastSightings = 5;
constexpr size_t kMaxUnexplained = 64;
// A moving target makes it impossible to learn this as the tracker does, so it is taken as even.
constexpr double kSightingWhiteShare = 0.5;
constexpr double kLeastSightingWeight = 0.02;

// The sighting's covariance with that of the target's place between its anchors.
Eigen::Matrix3d Noise(const Sighting& sighting, const UncertainPose& anchor_from_target,
                      const Pose2& observer_from_anchor) {
  return sighting.carrier_from_vehicle.covariance +
         (UncertainPose{observer_from_anchor} * anchor_from_target).covariance;
}

}  // namespace

void SightingSource::Add(const Keyframe& keyframe) {
  const SessionId session = keyframe.anchor.session;
  const auto [party, is_new] = parties_.try_emplace(session);
  party->second.clock = keyframe.time;
  if (is_new && !map_->session(session).map_from_station) {
    sessions_of_.emplace(map_->session(session).vehicle, session);
  }
  for (const Sighting& sighting : keyframe.sightings) {
    if (waiting_.size() == kMaxWaitingSightings) waiting_.pop_front();
    waiting_.push_back({keyframe.anchor, sighting});
  }
}

void SightingSource::EndSession(SessionId session) {
  if (parties_.contains(session)) parties_.at(session).open = false;
}

void SightingSource::Search() {
  // All are judged before any is added, so that one solve serves the whole fleet.
  std::vector<Tie> accepted;
  std::deque<Report> still_waiting;
  for (Report& report : waiting_) {
    if (!Resolve(report, accepted)) still_waiting.push_back(std::move(report));
  }
  waiting_ = std::move(still_waiting);
  for (const Tie& tie : accepted) Accept(tie);
}

bool SightingSource::Resolve(const Report& report, std::vector<Tie>& accepted) {
  const Sighting& sighting = report.sighting;
  const bool named = !sighting.vehicle.empty();
  const absl::Duration waited =
      absl::AbsDuration(parties_.at(report.observer.session).clock - sighting.time);
  const bool patient = waited < (named ? kNamedPatience : kAnonymousPatience);
  const auto [begin, end] = named ? sessions_of_.equal_range(sighting.vehicle)
                                  : std::pair(sessions_of_.begin(), sessions_of_.end());

  const Eigen::Vector2d seen =
      map_->Pose(report.observer) * sighting.carrier_from_vehicle.mean.position();
  std::vector<Tie> ties;
  for (auto candidate = begin; candidate != end; ++candidate) {
    const SessionId session = candidate->second;
    if (session == report.observer.session) continue;
    const Party& party = parties_.at(session);
    // A vehicle whose clock is far behind is on another clock, or has fallen silent.
    if (!named && patient && party.open && party.clock < sighting.time &&
        sighting.time - party.clock < kAnonymousPatience) {
      return false;
    }
    const std::optional<TrailPoint> target = trails_->At(session, sighting.time);
    if (!target) continue;
    if (named || (map_->Frame(target->anchor) == map_->Frame(report.observer) &&
                  (map_->Pose(target->anchor).position() - seen).norm() < kAnonymousReach)) {
      ties.push_back({report, *target});
    }
  }
  if (named) {
    if (ties.empty()) return !patient;
    Fits(ties.back()) ? accepted.push_back(ties.back()) : Doubt(ties.back());
  } else {
    std::erase_if(ties, [&](const Tie& tie) { return !Fits(tie); });
    if (ties.size() == 1) accepted.push_back(ties.front());
  }
  return true;
}

bool SightingSource::Fits(const Tie& tie) const {
  if (map_->Frame(tie.report.observer) != map_->Frame(tie.target.anchor)) return false;
  const Sighting& sighting = tie.report.sighting;
  const UncertainPose expected =
      map_->Relative(tie.report.observer, tie.target.anchor) * tie.target.anchor_from_body;
  const Eigen::Vector3d error = Difference(expected.mean, sighting.carrier_from_vehicle.mean);
  const Eigen::Matrix3d covariance = expected.covariance + sighting.carrier_from_vehicle.covariance;
  if (sighting.has_yaw) return SquaredMahalanobis(error, covariance) < kPoseGate;
  return SquaredMahalanobis(Eigen::Vector2d(error.head<2>()), covariance.topLeftCorner<2, 2>()) <
         kPositionGate;
}

void SightingSource::Accept(const Tie& tie) {
  const AnchorId observer = tie.report.observer;
  const Sighting& sighting = tie.report.sighting;
  const UncertainPose& anchor_from_target = tie.target.anchor_from_body;
  Party& party = parties_.at(tie.target.anchor.session);
  party.last_sighted = sighting.time;
  party.contradicted = false;
  Acquaintance& acquaintance = acquaintances_[{observer.session, tie.target.anchor.session}];
  acquaintance.unexplained.clear();

  // Sightings from one viewpoint share their error, so two that stand still learn nothing more.
  const Pose2 observer_from_anchor = map_->Pose(observer).inverse() * map_->Pose(tie.target.anchor);
  const Eigen::Vector2d view = observer_from_anchor * anchor_from_target.mean.position();
  const double travelled =
      map_->anchor(observer).distance + map_->anchor(tie.target.anchor).distance;
  double weight = 1;
  if (acquaintance.last_view) {
    const double change =
        std::max((view - *acquaintance.last_view).norm(), (travelled - acquaintance.travelled) / 2);
    weight = DetectionWeight(change / std::max(view.norm(), 1.0), kSightingWhiteShare);
  }
  if (weight < kLeastSightingWeight) return;
  acquaintance.last_view = view;
  acquaintance.travelled = travelled;

  const UncertainPose seen{sighting.carrier_from_vehicle.mean,
                           Noise(sighting, anchor_from_target, observer_from_anchor) / weight};
  const VariableId a = map_->anchor(observer).pose;
  const VariableId b = map_->anchor(tie.target.anchor).pose;
  const FactorPtr factor =
      sighting.has_yaw
          ? MakePoseSighting(a, b, seen * UncertainPose{anchor_from_target.mean.inverse()},
                             EndsOf(tie))
          : MakePointSighting(a, b, {seen.mean.position(), seen.covariance.topLeftCorner<2, 2>()},
                              anchor_from_target.mean.position(), EndsOf(tie));
  map_->Add({ConstraintKind::kSighting, false, {factor}});
}

CarriedEnds SightingSource::EndsOf(const Tie& tie) const {
  const AnchorId observer = tie.report.observer;
  const AnchorId target = tie.target.anchor;
  const Pose2 anchor_from_map = map_->Pose(observer).inverse();
  // A roadside sensor has no trail, and stands on its anchor.
  Pose2 anchor_from_body;
  if (const auto point = trails_->At(observer.session, tie.report.sighting.time)) {
    anchor_from_body = anchor_from_map * map_->Pose(point->anchor) * point->anchor_from_body.mean;
  }
  const Pose2 body_from_seen =
      anchor_from_body.inverse() * tie.report.sighting.carrier_from_vehicle.mean;

  CarriedEnds ends{{map_->anchor(observer).systematic, map_->anchor(target).systematic}};
  ends.values.head<kSystematicCount>() = map_->ValueOf(ends.systematic[0]).head<kSystematicCount>();
  ends.values.tail<kSystematicCount>() = map_->ValueOf(ends.systematic[1]).head<kSystematicCount>();
  ends.slope.leftCols<kSystematicCount>() =
      -ComposeJacobianLeft(anchor_from_body, body_from_seen) *
      Motion::FromStep(anchor_from_body, map_->session(observer.session).drift).sensitivity;
  ends.slope.rightCols<kSystematicCount>() =
      ComposeJacobianRight(anchor_from_map * map_->Pose(target)) *
      Motion::FromStep(tie.target.anchor_from_body.mean, map_->session(target.session).drift)
          .sensitivity;
  return ends;
}

void SightingSource::Doubt(const Tie& tie) {
  const AnchorId observer = tie.report.observer;
  const AnchorId target = tie.target.anchor;
  std::deque<Tie>& unexplained = acquaintances_[{observer.session, target.session}].unexplained;
  std::erase_if(unexplained, [&](const Tie& old) {
    return map_->Frame(old.report.observer) != map_->Frame(observer) ||
           map_->Frame(old.target.anchor) != map_->Frame(target);
  });
  if (unexplained.size() == kMaxUnexplained) ThinOut(unexplained);
  unexplained.push_back(tie);
  if (unexplained.size() < kLeastSightings) return;

  std::vector<Correspondence> run;
  for (const Tie& old : unexplained) {
    const UncertainPose& seen = old.report.sighting.carrier_from_vehicle;
    run.push_back({map_->Pose(old.target.anchor) * old.target.anchor_from_body.mean,
                   map_->Pose(old.report.observer) * seen.mean, old.report.sighting.has_yaw,
                   MajorSigma(seen.covariance.topLeftCorner<2, 2>())});
  }
  const Placement placement = FindPlacement(run);
  if (!placement.has_heading || placement.inliers.size() < kLeastSightings ||
      2 * placement.inliers.size() <= run.size()) {
    return;
  }
  if (map_->Frame(observer) == map_->Frame(target)) {
    // Between two vehicles there is no telling which is wrong, but a surveyed sensor is right.
    if (map_->session(observer.session).map_from_station)
      parties_.at(target.session).contradicted = true;
    return;
  }
  map_->Join(observer, target,
             map_->Pose(observer).inverse() * placement.to_from_from * map_->Pose(target));
  const std::deque<Tie> ties = std::exchange(unexplained, {});
  for (const int index : placement.inliers) Accept(ties[index]);
}

bool SightingSource::Contradicts(SessionId session) const {
  const auto party = parties_.find(session);
  return party != parties_.end() && party->second.contradicted;
}

bool SightingSource::IsObserved(SessionId session) const {
  const auto party = parties_.find(session);
  return party != parties_.end() && party->second.last_sighted &&
         party->second.clock - *party->second.last_sighted < kObservedFor;
}

}  // namespace driftless

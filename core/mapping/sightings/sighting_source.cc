#include "core/mapping/sightings/sighting_source.h"

#include <algorithm>

#include "core/geometry/gates.h"
#include "core/geometry/placement.h"
#include "core/graph/factors.h"
#include "core/landmarks/tracker.h"

namespace driftless {
namespace {

// How long a sighting waits, by the observer's clock, for a named vehicle or for all vehicles.
constexpr absl::Duration kNamedPatience = absl::Seconds(30);
constexpr absl::Duration kAnonymousPatience = absl::Seconds(3);
constexpr size_t kMaxWaitingSightings = 65536;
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
  const auto [participant, is_new] = participants_.try_emplace(session);
  participant->second.clock = keyframe.time;
  if (is_new && !map_->session(session).map_from_station) {
    sessions_of_.emplace(map_->session(session).vehicle, session);
  }
  for (const Sighting& sighting : keyframe.sightings) {
    if (waiting_.size() == kMaxWaitingSightings) waiting_.pop_front();
    waiting_.push_back({keyframe.anchor, sighting});
  }
}

void SightingSource::EndSession(SessionId session) {
  if (participants_.contains(session)) participants_.at(session).open = false;
}

void SightingSource::Search(bool /*hurried*/) {
  // All are judged before any is added, so that one solve serves the whole fleet.
  std::vector<Association> accepted;
  std::deque<Report> still_waiting;
  for (Report& report : waiting_) {
    if (!Resolve(report, accepted)) still_waiting.push_back(std::move(report));
  }
  waiting_ = std::move(still_waiting);
  for (const Association& association : accepted) Accept(association);
}

bool SightingSource::Resolve(const Report& report, std::vector<Association>& accepted) {
  const Sighting& sighting = report.sighting;
  const bool named = !sighting.vehicle.empty();
  const absl::Duration waited =
      absl::AbsDuration(participants_.at(report.observer.session).clock - sighting.time);
  const bool patient = waited < (named ? kNamedPatience : kAnonymousPatience);
  const auto [begin, end] = named ? sessions_of_.equal_range(sighting.vehicle)
                                  : std::pair(sessions_of_.begin(), sessions_of_.end());

  const Eigen::Vector2d seen =
      map_->Pose(report.observer) * sighting.carrier_from_vehicle.mean.position();
  std::vector<Association> associations;
  for (auto candidate = begin; candidate != end; ++candidate) {
    const SessionId session = candidate->second;
    if (session == report.observer.session) continue;
    const Participant& participant = participants_.at(session);
    // A vehicle whose clock is far behind is on another clock, or has fallen silent.
    if (!named && patient && participant.open && participant.clock < sighting.time &&
        sighting.time - participant.clock < kAnonymousPatience) {
      return false;
    }
    const std::optional<AnchoredPose> target = trajectories_->At(session, sighting.time);
    if (!target) continue;
    if (named || (map_->Frame(target->anchor) == map_->Frame(report.observer) &&
                  (map_->Pose(target->anchor).position() - seen).norm() < kAnonymousReach)) {
      associations.push_back({report, *target});
    }
  }
  if (named) {
    if (associations.empty()) return !patient;
    Fits(associations.back()) ? accepted.push_back(associations.back())
                              : Doubt(associations.back());
  } else {
    std::erase_if(associations, [&](const Association& association) { return !Fits(association); });
    if (associations.size() == 1) accepted.push_back(associations.front());
  }
  return true;
}

bool SightingSource::Fits(const Association& association) const {
  if (map_->Frame(association.report.observer) != map_->Frame(association.target.anchor))
    return false;
  const Sighting& sighting = association.report.sighting;
  const UncertainPose expected =
      map_->Relative(association.report.observer, association.target.anchor) *
      association.target.anchor_from_body;
  const Eigen::Vector3d error = Difference(expected.mean, sighting.carrier_from_vehicle.mean);
  const Eigen::Matrix3d covariance = expected.covariance + sighting.carrier_from_vehicle.covariance;
  if (sighting.has_yaw) return SquaredMahalanobis(error, covariance) < kPoseGate;
  return SquaredMahalanobis(Eigen::Vector2d(error.head<2>()), covariance.topLeftCorner<2, 2>()) <
         kPositionGate;
}

void SightingSource::Accept(const Association& association) {
  const AnchorId observer = association.report.observer;
  const Sighting& sighting = association.report.sighting;
  const UncertainPose& anchor_from_target = association.target.anchor_from_body;
  Participant& participant = participants_.at(association.target.anchor.session);
  participant.last_sighted = sighting.time;
  participant.contradicted = false;
  PairHistory& pair = pairs_[{observer.session, association.target.anchor.session}];
  pair.unexplained.clear();

  // Sightings from one viewpoint share their error, so two that stand still learn nothing more.
  const Pose2 observer_from_anchor =
      map_->Pose(observer).inverse() * map_->Pose(association.target.anchor);
  const Eigen::Vector2d view = observer_from_anchor * anchor_from_target.mean.position();
  const double travelled =
      map_->anchor(observer).distance + map_->anchor(association.target.anchor).distance;
  double weight = 1;
  if (pair.last_view) {
    const double change =
        std::max((view - *pair.last_view).norm(), (travelled - pair.travelled) / 2);
    weight = DetectionWeight(change / std::max(view.norm(), 1.0), kSightingWhiteShare);
  }
  if (weight < kLeastSightingWeight) return;
  pair.last_view = view;
  pair.travelled = travelled;

  const UncertainPose seen{sighting.carrier_from_vehicle.mean,
                           Noise(sighting, anchor_from_target, observer_from_anchor) / weight};
  const VariableId a = map_->anchor(observer).pose;
  const VariableId b = map_->anchor(association.target.anchor).pose;
  const FactorPtr factor =
      sighting.has_yaw
          ? MakePoseSighting(a, b, seen * UncertainPose{anchor_from_target.mean.inverse()},
                             EndsOf(association))
          : MakePointSighting(a, b, {seen.mean.position(), seen.covariance.topLeftCorner<2, 2>()},
                              anchor_from_target.mean.position(), EndsOf(association));
  map_->Add({ConstraintKind::kSighting, false, {factor}});
}

CarriedEnds SightingSource::EndsOf(const Association& association) const {
  const AnchorId observer = association.report.observer;
  const AnchorId target = association.target.anchor;
  const Pose2 anchor_from_map = map_->Pose(observer).inverse();
  // A roadside sensor has no trajectory, and stands on its anchor.
  Pose2 anchor_from_body;
  if (const auto point = trajectories_->At(observer.session, association.report.sighting.time)) {
    anchor_from_body = anchor_from_map * map_->Pose(point->anchor) * point->anchor_from_body.mean;
  }
  const Pose2 body_from_seen =
      anchor_from_body.inverse() * association.report.sighting.carrier_from_vehicle.mean;

  CarriedEnds ends{{map_->anchor(observer).systematic, map_->anchor(target).systematic}};
  ends.values.head<kSystematicCount>() = map_->ValueOf(ends.systematic[0]).head<kSystematicCount>();
  ends.values.tail<kSystematicCount>() = map_->ValueOf(ends.systematic[1]).head<kSystematicCount>();
  ends.slope.leftCols<kSystematicCount>() =
      -ComposeJacobianLeft(anchor_from_body, body_from_seen) *
      Motion::FromStep(anchor_from_body, map_->session(observer.session).drift).sensitivity;
  ends.slope.rightCols<kSystematicCount>() =
      ComposeJacobianRight(anchor_from_map * map_->Pose(target)) *
      Motion::FromStep(association.target.anchor_from_body.mean,
                       map_->session(target.session).drift)
          .sensitivity;
  return ends;
}

void SightingSource::Doubt(const Association& association) {
  const AnchorId observer = association.report.observer;
  const AnchorId target = association.target.anchor;
  std::deque<Association>& unexplained = pairs_[{observer.session, target.session}].unexplained;
  std::erase_if(unexplained, [&](const Association& old) {
    return map_->Frame(old.report.observer) != map_->Frame(observer) ||
           map_->Frame(old.target.anchor) != map_->Frame(target);
  });
  if (unexplained.size() == kMaxUnexplained) ThinOut(unexplained);
  unexplained.push_back(association);
  if (unexplained.size() < kLeastSightings) return;

  std::vector<Correspondence> run;
  for (const Association& old : unexplained) {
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
      participants_.at(target.session).contradicted = true;
    return;
  }
  map_->Join(observer, target,
             map_->Pose(observer).inverse() * placement.to_from_from * map_->Pose(target));
  const std::deque<Association> associations = std::exchange(unexplained, {});
  for (const int index : placement.inliers) Accept(associations[index]);
}

void SightingSource::AddTo(CorrectionParts& parts) const {
  const auto found = participants_.find(parts.anchor.session);
  if (found == participants_.end()) return;
  const Participant& seen = found->second;
  parts.contradicted |= seen.contradicted;
  parts.observed |= seen.last_sighted && seen.clock - *seen.last_sighted < kObservedFor;
}

}  // namespace driftless

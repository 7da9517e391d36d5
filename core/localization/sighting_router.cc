#include "core/localization/sighting_router.h"

#include <algorithm>

#include "core/geometry/gates.h"

namespace driftless {
namespace {

// How long a sighting waits for poses, by the observer's clock.
constexpr absl::Duration kRoutingPatience = absl::Seconds(3);
constexpr absl::Duration kLongestReportGap = absl::Seconds(2);
constexpr size_t kMaxUnrouted = 65536;
// Sightings closer together than this say the same.
constexpr absl::Duration kLeastFixInterval = absl::Milliseconds(250);
// A vehicle's heading error changes within seconds, as each new piece of evidence corrects it.
constexpr absl::Duration kHeadingCorrelationTime = absl::Seconds(2);
// One vehicle corrects another whose variance is this many times its own.
constexpr double kWorsePlaced = 2;

double PositionVariance(const ReportedPose& pose) {
  return pose.tracking ? pose.map_from_body.covariance.topLeftCorner<2, 2>().trace() : INFINITY;
}

bool Fits(const ReportedPose& observer, const Sighting& sighting, const ReportedPose& target) {
  if (!observer.tracking || !target.tracking) return false;
  const UncertainPose seen = observer.map_from_body * sighting.carrier_from_vehicle;
  const Eigen::Matrix3d covariance = seen.covariance + target.map_from_body.covariance;
  return SquaredMahalanobis(
             Eigen::Vector2d(seen.mean.position() - target.map_from_body.mean.position()),
             Eigen::Matrix2d(covariance.topLeftCorner<2, 2>())) < kPositionGate;
}

// Says that the point `in_body` is at `in_map`. The error of the latter persists from one sighting
// to the next, as a receiver's offset does. Half of a sighting's own noise is taken to persist too.
// `fleeting` is the variances of what does not.
Fix ToFix(UncertainPose in_map, const Pose2& in_body, const Sighting& sighting,
          const Eigen::Vector3d& fleeting) {
  const Eigen::Matrix3d& noise = sighting.carrier_from_vehicle.covariance;
  const double position = std::pow(MajorSigma(noise.topLeftCorner<2, 2>()), 2);
  const Eigen::Matrix3d half =
      (Eigen::Vector3d(position, position, sighting.has_yaw ? noise(2, 2) : 0) / 2).asDiagonal();
  in_map.covariance += half;
  if (!sighting.has_yaw) {
    in_map.covariance.topRightCorner<2, 1>().setZero();
    in_map.covariance.bottomLeftCorner<1, 2>().setZero();
  }
  return {in_map, sighting.has_yaw, {in_body, half + Eigen::Matrix3d(fleeting.asDiagonal())}};
}

// What a vehicle's heading error does to a pose `lever` metres away, as the white noise that
// averages out equally fast. Taken for part of the offset, it would be learnt once and then
// trusted.
Eigen::Vector3d HeadingNoise(const ReportedPose& vehicle, double lever) {
  const double sightings = 2 * absl::FDivDuration(kHeadingCorrelationTime, kLeastFixInterval);
  return sightings * vehicle.map_from_body.covariance(2, 2) *
         Eigen::Vector3d(lever * lever, lever * lever, 1);
}

}  // namespace

std::optional<ReportedPose> SightingRouter::Participant::At(absl::Time time) const {
  if (station) return ReportedPose{time, *station, true};
  const auto next = std::ranges::lower_bound(poses, time, {}, &ReportedPose::time);
  if (next == poses.end()) return std::nullopt;
  if (next->time == time) return *next;
  if (next == poses.begin()) return std::nullopt;
  const ReportedPose& last = *std::prev(next);
  // Across a change of state, the two may be in different frames.
  if (next->time - last.time > kLongestReportGap || last.tracking != next->tracking)
    return std::nullopt;
  ReportedPose between = *next;
  between.map_from_body.mean =
      Interpolate(last.map_from_body.mean, next->map_from_body.mean,
                  absl::FDivDuration(time - last.time, next->time - last.time));
  return between;
}

void SightingRouter::Add(const SessionInfo& session, const Traffic& traffic) {
  Participant& participant = participants_[session.id];
  participant.vehicle = session.vehicle;
  participant.station = session.map_from_station;
  std::deque<ReportedPose>& poses = participant.poses;
  for (const ReportedPose& pose : traffic.poses) {
    while (!poses.empty() && poses.back().time >= pose.time) poses.pop_back();
    poses.push_back(pose);
    while (pose.time - poses.front().time > 4 * kRoutingPatience) poses.pop_front();
    participant.clock = pose.time;
  }
  for (const Sighting& sighting : traffic.sightings) {
    if (waiting_.size() == kMaxUnrouted) waiting_.pop_front();
    waiting_.emplace_back(session.id, sighting);
    if (participant.station || poses.empty()) participant.clock = sighting.time;
  }
}

SightingRouter::Fixes SightingRouter::Route() {
  Fixes fixes;
  std::erase_if(waiting_,
                [&](const auto& report) { return Resolve(report.first, report.second, fixes); });
  return fixes;
}

bool SightingRouter::Resolve(SessionId observer, const Sighting& sighting, Fixes& fixes) {
  const auto found = participants_.find(observer);
  if (found == participants_.end()) return true;
  const absl::Time time = sighting.time;
  const bool patient = absl::AbsDuration(found->second.clock - time) < kRoutingPatience;
  if (!found->second.HasReached(time)) return !patient;
  const std::optional<ReportedPose> from = found->second.At(time);
  if (!from) return true;

  const bool named = !sighting.vehicle.empty();
  std::vector<Party> candidates;
  for (const auto& [session, other] : participants_) {
    if (session == observer || other.station || (named && other.vehicle != sighting.vehicle))
      continue;
    // A vehicle whose clock is far behind is on another clock, or has fallen silent.
    if (patient && !other.HasReached(time) && time - other.clock < kRoutingPatience) return false;
    const std::optional<ReportedPose> pose = other.At(time);
    if (pose && (named || Fits(*from, sighting, *pose))) candidates.push_back({session, *pose});
  }
  if (candidates.size() == 1) Exchange({observer, *from}, candidates.front(), sighting, fixes);
  return true;
}

void SightingRouter::Exchange(const Party& observer, const Party& target, const Sighting& sighting,
                              Fixes& fixes) {
  const auto give = [&](const Party& to, const Party& by, const Fix& fix) {
    std::map<SessionId, absl::Time>& last_fix = participants_.at(to.session).last_fix;
    std::erase_if(last_fix, [&](const auto& last) {
      return absl::AbsDuration(sighting.time - last.second) >= kLeastFixInterval;
    });
    if (last_fix.try_emplace(by.session, sighting.time).second)
      fixes[to.session].push_back({sighting.time, fix});
  };
  const bool is_station = participants_.at(observer.session).station.has_value();
  // Between two vehicles there is no telling which is wrong, but a surveyed sensor is right.
  if (!is_station && observer.pose.tracking && target.pose.tracking &&
      !Fits(observer.pose, sighting, target.pose)) {
    return;
  }
  const Pose2& seen = sighting.carrier_from_vehicle.mean;
  if (is_station ||
      kWorsePlaced * PositionVariance(observer.pose) < PositionVariance(target.pose)) {
    UncertainPose lasting = observer.pose.map_from_body;
    Eigen::Vector3d fleeting = Eigen::Vector3d::Zero();
    if (!is_station) {
      fleeting = HeadingNoise(observer.pose, seen.position().norm());
      lasting.covariance.row(2).setZero();
      lasting.covariance.col(2).setZero();
    }
    give(target, observer, ToFix(lasting * UncertainPose{seen}, {}, sighting, fleeting));
  } else if (kWorsePlaced * PositionVariance(target.pose) < PositionVariance(observer.pose)) {
    give(observer, target,
         ToFix(target.pose.map_from_body, seen, sighting, HeadingNoise(target.pose, 0)));
  }
}

}  // namespace driftless

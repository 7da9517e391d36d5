#include "core/mapping/fixes/receiver_source.h"

#include <algorithm>

namespace driftless {
namespace {

// Positions give a heading once they span this many of their sigmas.
constexpr double kHeadingSpan = 4;
constexpr size_t kLeastFixesToPlace = 3;
// Only a guess leaves a step of no length this uncertain.
constexpr double kBlindVariance = 25;
// After this many anchors without a fix, the drift is too large to be judged as linear.
constexpr int kOutageAnchors = 8;
// A smaller change of velocity, in m/s, is ignored. It may be the odometry's noise, which a false
// latency would help to predict.
constexpr double kVelocityNoise = 0.25;
// A fix is the first after an outage if it follows a gap of so many seconds, and of so many usual
// intervals. On real drives such fixes are two to four times as far off as the others.
constexpr double kLeastOutage = 3;
constexpr double kWhiteShareAfterOutage = 4;
// A fault is no longer reported once no fix has shown it for this long.
constexpr absl::Duration kFaultIsCurrent = absl::Seconds(3);

// Fixes share most of their error, so of those in one keyframe the newest stands for its like.
bool Supersedes(const Fix& later, const Fix& fix) {
  constexpr double kAlike = 1.5;
  return (later.has_yaw || !fix.has_yaw) && later.white_share <= kAlike * fix.white_share &&
         fix.white_share <= kAlike * later.white_share &&
         SigmaRatio(PositionCovariance(later), PositionCovariance(fix)) < kAlike &&
         later.map_from_antenna.covariance(2, 2) < kAlike * fix.map_from_antenna.covariance(2, 2);
}

double SecondsBetween(absl::Time a, absl::Time b) { return std::abs(absl::ToDoubleSeconds(a - b)); }

bool EndsOutage(const FixHistory& history, const Fix& fix) {
  const auto& entries = history.entries();
  if (entries.size() < 2) return false;
  const absl::Time last = entries.back().record.time;
  const double usual = SecondsBetween(last, entries.front().record.time) / (entries.size() - 1);
  return SecondsBetween(fix.time, last) > kLeastOutage * std::max(usual, 1.0);
}

TimedMotion MotionInto(const BiasMap& map, AnchorId id) {
  return {map.anchor(id).motion,
          SecondsBetween(map.anchor(id).time, map.anchor({id.session, id.index - 1}).time)};
}

}  // namespace

void ReceiverSource::Add(const Keyframe& keyframe) {
  const AnchorId id = keyframe.anchor;
  const SessionInfo& info = map_->session(id.session);
  const auto [place, is_new] = vehicles_.try_emplace(id.session);
  Vehicle& vehicle = place->second;
  const std::optional<NewAnchor>& anchor = keyframe.new_anchor;
  if (is_new || (anchor && anchor->detached)) {
    SensorModel learnt = is_new ? info.sensors : vehicle.arbiter.model();
    if (anchor && anchor->prior) learnt = anchor->prior->sensors;
    vehicle = {FixArbiter(info.drift, learnt), vehicle.history.Successor(),
               learnt.receiver.calibration};
  } else if (anchor) {
    vehicle.arbiter.Move(MotionInto(*map_, id));
  }
  for (auto fix = keyframe.fixes.begin(); fix != keyframe.fixes.end(); ++fix) {
    if (std::any_of(fix + 1, keyframe.fixes.end(),
                    [&](const Fix& later) { return Supersedes(later, *fix); }))
      continue;
    Fix timed = *fix;
    // Keyframes that older releases stored have no times for their fixes.
    if (timed.time == absl::UnixEpoch()) timed.time = keyframe.time;
    if (const auto& entries = vehicle.history.entries(); !entries.empty()) {
      const Eigen::Vector2d& last = entries.back().record.fix.velocity;
      if ((timed.velocity - last).norm() < kVelocityNoise) timed.velocity = last;
    }
    if (EndsOutage(vehicle.history, timed))
      timed.white_share = std::max(timed.white_share, kWhiteShareAfterOutage);
    Judge(vehicle, id, timed);
  }
}

void ReceiverSource::Judge(Vehicle& vehicle, AnchorId anchor, const Fix& fix) {
  const double age = SecondsBetween(fix.time, map_->anchor(anchor).time);
  std::span<const FixVerdict> verdicts;
  if (HasPosition(fix)) {
    const bool has_yaw = !vehicle.arbiter.started() && map_->Frame(anchor) == kAbsoluteFrame;
    verdicts = vehicle.arbiter.Judge(
        fix, age, has_yaw ? std::optional(map_->Pose(anchor).yaw) : std::nullopt);
  }
  vehicle.history.Add(anchor, fix, age, verdicts);
  vehicle.has_news = true;
}

bool ReceiverSource::CanPlace(const Vehicle& vehicle) const {
  if (!vehicle.arbiter.started()) return false;
  const auto& entries = vehicle.history.entries();
  const auto& [anchor, time, newest, number] = entries.back().record;
  const Motion& motion = map_->anchor(anchor).motion;
  // With nothing to measure its motion, a vehicle has no path to turn, and needs no heading.
  if (motion.distance == 0 && motion.covariance(0, 0) > kBlindVariance) return true;
  const auto gives_pose = [](const FixHistory::Entry& entry) {
    return entry.record.fix.has_yaw && entry.verdict.uses_yaw && HasPosition(entry.record.fix);
  };
  if (std::ranges::any_of(entries, gives_pose)) return true;
  if (!HasPosition(newest)) return false;
  const double span =
      kHeadingSpan * entries.back().verdict.mode.offset_scale() * PositionSigma(newest);
  const auto antenna = [&](const FixHistory::Entry& entry) {
    return map_->anchor(entry.record.anchor).local_from_anchor *
           entry.record.fix.carrier_from_antenna.mean.position();
  };
  return entries.size() >= kLeastFixesToPlace && vehicle.arbiter.has_heading() &&
         std::ranges::any_of(entries, [&](const FixHistory::Entry& entry) {
           return (antenna(entry) - antenna(entries.back())).norm() > span;
         });
}

// Each step is taken for the whole fleet before the next, so that one solve serves all.
void ReceiverSource::Search(bool /*hurried*/) {
  std::vector<Change> changes;
  for (auto& [session, vehicle] : vehicles_) {
    if (!std::exchange(vehicle.has_news, false) || vehicle.history.entries().empty()) continue;
    const AnchorId newest = vehicle.history.entries().back().record.anchor;
    if (map_->Frame(newest) != kAbsoluteFrame) {
      if (!CanPlace(vehicle)) continue;
      for (FixHistory::Entry& entry : vehicle.history.entries()) entry.held.reset();
    }
    changes.push_back(Revise(vehicle));
  }
  if (std::ranges::any_of(changes, &Change::is_leap)) map_->Solve();

  std::erase_if(changes, [&](const Change& change) {
    if (change.records.empty()) return true;
    const FixSource::Record& newest = change.records.back();
    if (map_->Frame(newest.anchor) != kAbsoluteFrame ||
        (change.is_leap && fixes_.CouldHold(newest)))
      return false;
    for (const FixSource::Record& record : change.records) fixes_.Offer(record);
    return true;
  });
  fixes_.Search();
  for (const Change& change : changes) {
    const AnchorId newest = change.vehicle->history.entries().back().record.anchor;
    if (change.vehicle->arbiter.started()) {
      map_->Place(newest, change.vehicle->arbiter.leader().filter.pose().mean);
      if (change.turned_at) Seed(change, *change.turned_at);
    }
    for (const FixSource::Record& record : change.records) fixes_.Insist(record);
  }
}

ReceiverSource::Change ReceiverSource::Revise(Vehicle& vehicle) {
  auto& entries = vehicle.history.entries();
  const std::vector<FixVerdict> wanted = vehicle.history.Wanted();
  size_t first = 0;
  while (first < entries.size() && entries[first].held == wanted[first]) ++first;

  const SensorModel model = vehicle.arbiter.model();
  const Fix& newest = entries.back().record.fix;
  if ((CalibrationJacobian(newest) * (model.receiver.calibration - vehicle.calibration)).norm() >
      model.receiver.offset_scale * PositionSigma(newest)) {
    vehicle.calibration = model.receiver.calibration;
    first = 0;
  }

  Change change{&vehicle};
  if (first == entries.size()) return change;
  change.is_leap =
      fixes_.Withdraw(entries[first].record.anchor.session, entries[first].record.number);
  for (size_t i = first; i < entries.size(); ++i) {
    FixHistory::Entry& entry = entries[i];
    const FixVerdict& verdict = wanted[i];
    if (entry.held != verdict) Loosen(entry, verdict);
    change.is_leap |= entry.held || verdict.relocated || verdict.skidded ||
                      entry.record.anchor.index - entry.first_anchor >= kOutageAnchors;
    if (verdict.turn > 1 && !change.turned_at) change.turned_at = entry.record.anchor.index;
    entry.held = verdict;
    if (!verdict.uses_position || verdict.mode.fault == SensorFault::kFixesDisplaced) continue;
    change.records.push_back(entry.record);
    change.records.back().fix = verdict.Restate(entry.record.fix, entry.age, vehicle.calibration);
  }
  return change;
}

void ReceiverSource::Loosen(const FixHistory::Entry& entry, const FixVerdict& verdict) {
  const int last = entry.record.anchor.index;
  for (AnchorId id{entry.record.anchor.session, entry.first_anchor}; id.index <= last; ++id.index) {
    const auto slack = [&](const FixVerdict& given) {
      return given.Slack(MotionInto(*map_, id), id.index == entry.first_anchor, id.index == last);
    };
    const Eigen::Matrix3d wanted = slack(verdict);
    if (wanted != slack(entry.held.value_or(FixVerdict{}))) map_->chains().Loosen(id, wanted);
  }
}

void ReceiverSource::Seed(const Change& change, int first) {
  const AnchorId newest = change.vehicle->history.entries().back().record.anchor;
  const Pose2 move =
      change.vehicle->arbiter.leader().filter.pose().mean * map_->Pose(newest).inverse();
  std::vector<std::pair<VariableId, Pose2>> poses;
  for (AnchorId id{newest.session, first}; id.index < map_->chains().anchor_count(id.session);
       ++id.index) {
    if (!map_->retired().Contains(id))
      poses.emplace_back(map_->anchor(id).pose, move * map_->Pose(id));
  }
  for (const auto& [variable, pose] : poses) {
    if (map_->graph().variable(variable).free()) map_->graph().Reset(variable, pose.vector());
  }
}

void ReceiverSource::AddTo(CorrectionParts& parts) const {
  fixes_.AddTo(parts);
  const auto found = vehicles_.find(parts.anchor.session);
  if (found == vehicles_.end()) return;
  const auto& [arbiter, history, calibration, has_news] = found->second;
  parts.sensors = arbiter.model();
  parts.sensors.receiver.calibration = calibration;
  if (!arbiter.started() || map_->Frame(parts.anchor) != kAbsoluteFrame) return;
  parts.rivals = arbiter.Rivals();
  parts.contradicted |= arbiter.leader().is_on_trial();
  if (history.entries().empty()) return;
  const FixHistory::Entry& newest = history.entries().back();
  if (parts.time - newest.record.time > kFaultIsCurrent) return;
  const Fix& fix = newest.record.fix;
  parts.fixes = {newest.verdict.mode.fault, newest.verdict.speed,
                 fix.has_yaw && !newest.verdict.uses_yaw && fix.velocity.x() < 0};
}

void ReceiverSource::Retiring(AnchorId anchor) {
  const auto found = vehicles_.find(anchor.session);
  if (found != vehicles_.end()) found->second.history.ForgetBefore(anchor.index + 1);
}

void ReceiverSource::EndSession(SessionId session) {
  fixes_.EndSession(session);
  vehicles_.erase(session);
}

}  // namespace driftless

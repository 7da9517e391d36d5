#include "server/maps/rounds.h"

#include <algorithm>

namespace driftless::server {
namespace {

// An update that has had to wait this long asks for fewer keyframes. It also leaves out the loop
// search, but not every time.
constexpr std::chrono::seconds kHurryAfter{1};
constexpr int kMaxHurriedRounds = 3;
// A round costs much the same for one keyframe as for many, so a map rests and lets them gather.
constexpr int kRestPerWork = 4;
constexpr Metrics::Clock::duration kLongestRest = std::chrono::milliseconds(400);
// The time between two sessions' turns to take their corrections in.
constexpr int kTurnsPerRound = 1'200;
constexpr absl::Duration kLongestTurn = absl::Milliseconds(3);
// A session on another replica is not waited for longer than this.
constexpr absl::Duration kBarrierPatience = absl::Seconds(2);

}  // namespace

void Rounds::NoteEvidence() {
  const Clock::time_point now = Clock::now();
  Clock::time_point none = kNever;
  waiting_since_.compare_exchange_strong(none, now);
  // Otherwise a later keyframe, or the next tick, starts the round.
  if (now >= rested_at_.load()) Request();
}

void Rounds::Request() {
  if (requested_.exchange(true)) return;
  map_.PostRound([this] {
    // Cleared first, so that a keyframe made from here on asks for another round.
    requested_ = false;
    Run();
  });
}

void Rounds::Run() {
  if (!map_.status.retirement().ok()) return;
  const Clock::time_point began = Clock::now();
  const Clock::time_point oldest = std::min(waiting_since_.exchange(kNever), began);
  const bool hurried = began - oldest > kHurryAfter;
  rested_at_ = kNever;
  bool live_fed = std::exchange(fed_, false);
  live_fed |= intake_.Feed([](const HostedSession& session) { return !session.lockstep(); });
  const bool lockstep_ended = intake_.Feed(
      [](const HostedSession& session) { return session.lockstep() && session.closing(); });
  // While a lockstep session is open, it is for its client to say when the map is solved.
  const bool has_lockstep = std::ranges::any_of(
      map_.sessions.open(), [](const auto& open) { return open.second->lockstep(); });
  if (live_fed || (lockstep_ended && !has_lockstep)) {
    hurried_rounds_ =
        hurried && live_fed && hurried_rounds_ < kMaxHurriedRounds ? hurried_rounds_ + 1 : 0;
    if (hurried_rounds_ > 0) map_.host.telemetry.metrics.CountShedSearch();
    Solve({.hurried = hurried_rounds_ > 0}, hurried && live_fed ? Pace::kBehind : Pace::kLive);
    if (live_fed) map_.host.telemetry.metrics.TimeCorrection(oldest);
  }
  if (live_fed || !has_lockstep) solved_();
  Conclude();
  const Clock::time_point ended = Clock::now();
  rested_at_ = ended + std::min(kRestPerWork * (ended - began), kLongestRest);
  commits_.CommitIfWanted();
}

void Rounds::Settle(bool optimize) {
  Barrier(map_.sessions.Open(), {.flush = true});
  intake_.FeedAll();
  // The journal of a frozen map has no need of searches that find nothing.
  if (intake_.TakeNews() || !map_.storage.head.frozen) Solve({.optimized = optimize});
  solved_();
  Conclude();
  Barrier(map_.sessions.Open(), {});
  commits_.CommitIfWanted();
}

void Rounds::Conclude() {
  intake_.RouteSightings();
  map_.status.Change([this](MapStatus& now) { now.history_bytes = map_.storage.segments.bytes(); });
}

void Rounds::Solve(const Searched& search, Pace pace) {
  const Clock::time_point began = Clock::now();
  const MapStatistics before = map_.status.Get().statistics;
  intake_.TakeNews();
  map_.storage.live.Apply(search);
  std::vector<Correction> corrections = map_.mapper().TakeCorrections();
  // The longer the round took, the more each session has to catch up with.
  const absl::Duration turn =
      std::min(absl::FromChrono(Clock::now() - began) / kTurnsPerRound, kLongestTurn);
  absl::Duration delay;
  for (Correction& correction : corrections) {
    const auto open = map_.sessions.open().find(correction.anchor.session);
    if (open == map_.sessions.open().end()) continue;
    correction.map_is_behind = pace == Pace::kBehind && !open->second->lockstep();
    open->second->Tell({.correction = std::move(correction),
                        .delay = pace == Pace::kAsked ? absl::ZeroDuration() : delay});
    delay += turn;
  }

  Metrics& metrics = map_.host.telemetry.metrics;
  metrics.TimeMapUpdate(began);
  map_.UpdateStatus();
  const MapStatistics now = map_.status.Get().statistics;
  metrics.CountClosures(now.closures_accepted - before.closures_accepted,
                        now.closures_retracted - before.closures_retracted);
}

void Rounds::Barrier(const std::vector<SessionPtr>& sessions, MapUpdate request) {
  request.barrier = ++barriers_;
  for (const SessionPtr& session : sessions) session->Tell(request);
  const absl::Time deadline = SteadyNow() + kBarrierPatience;
  for (const SessionPtr& session : sessions)
    session->AwaitBarrier(barriers_, deadline - SteadyNow());
}

}  // namespace driftless::server

// How a hosted map feeds its estimator, and hands the corrections out.
#include "server/maps/hosted_map.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/geometry/status.h"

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
// With fewer of both, rounds are too short to be in the way of replies.
constexpr size_t kHeavySessions = 64;
constexpr int64_t kHeavyAnchors = 20'000;
// A session on another replica is not waited for longer than this.
constexpr absl::Duration kBarrierPatience = absl::Seconds(2);
// A lockstep session that has been resumed brings many keyframes at once. Past the first number
// they are fed so many at a time, with a search between, much as they would have been.
constexpr size_t kFloodKeyframes = 16;
constexpr size_t kSliceKeyframes = 2;

}  // namespace

HostedMap::HostedMap(std::string name, const MapClaim& claim, const Host& host)
    : name_(std::move(name)),
      claim_(claim),
      host_(host),
      strand_(std::make_shared<Strand>(&host.pool)),
      journal_(claim, host) {}

MapStatus HostedMap::status() const {
  const absl::MutexLock lock(&mutex_);
  MapStatus status = status_;
  status.open_sessions = open_.size();
  status.head.sessions = sessions_.size();
  return status;
}

absl::Status HostedMap::retirement() const {
  const absl::MutexLock lock(&mutex_);
  return retirement_;
}

void HostedMap::Post(Task task, Handoff handoff, Work kind) {
  strand_->Post(
      kind, [self = shared_from_this(), task = std::move(task)] { task(); }, handoff);
}

void HostedMap::PostRound(Task task) {
  absl::ReleasableMutexLock lock(&mutex_);
  const bool is_heavy =
      open_.size() >= kHeavySessions || status_.statistics.anchors >= kHeavyAnchors;
  lock.Release();
  Post(std::move(task), Handoff::kWakeWorker, is_heavy ? Work::kRound : Work::kMap);
}

absl::Status HostedMap::TryPost(Task task) {
  DRIFTLESS_RETURN_IF_ERROR(retirement());
  // Each session may have a task of its own in the queue.
  if (strand_->queued() - status().open_sessions >= kMaxQueuedCalls) {
    return absl::ResourceExhaustedError(
        absl::StrCat("map \"", name_, "\" has ", kMaxQueuedCalls, " calls waiting; try again"));
  }
  Post(std::move(task));
  return absl::OkStatus();
}

void HostedMap::NoteKeyframe() {
  const Metrics::Clock::time_point now = Metrics::Clock::now();
  Metrics::Clock::time_point none = kNever;
  waiting_since_.compare_exchange_strong(none, now);
  // Otherwise a later keyframe, or the next tick, starts the round.
  if (now >= rested_at_.load()) RequestUpdate();
}

// Requests made meanwhile count as one.
void HostedMap::RequestUpdate() {
  if (update_requested_.exchange(true)) return;
  PostRound([this] {
    // Cleared first, so that a keyframe made from here on asks for another round.
    update_requested_ = false;
    CatchUp();
  });
}

void HostedMap::CatchUp() {
  if (!retirement().ok()) return;
  const Metrics::Clock::time_point began = Metrics::Clock::now();
  const Metrics::Clock::time_point oldest = std::min(waiting_since_.exchange(kNever), began);
  const bool hurried = began - oldest > kHurryAfter;
  rested_at_ = kNever;
  const bool live_fed = Feed([](const HostedSession& session) { return !session.lockstep(); });
  const bool lockstep_ended =
      Feed([](const HostedSession& session) { return session.lockstep() && session.closing(); });
  // While a lockstep session is open, it is for its client to say when the map is solved.
  if (live_fed || (lockstep_ended && std::ranges::none_of(open_, [](const auto& open) {
                     return open.second->lockstep();
                   }))) {
    hurried_rounds_ =
        hurried && live_fed && hurried_rounds_ < kMaxHurriedRounds ? hurried_rounds_ + 1 : 0;
    if (hurried_rounds_ > 0) host_.telemetry.metrics.CountShedSearch();
    Solve({.hurried = hurried_rounds_ > 0}, hurried && live_fed ? Pace::kBehind : Pace::kLive);
    if (live_fed) host_.telemetry.metrics.TimeCorrection(oldest);
  }
  const Metrics::Clock::time_point ended = Metrics::Clock::now();
  rested_at_ = ended + std::min(kRestPerWork * (ended - began), kLongestRest);
  if (commit_wanted_) Persist();
}

bool HostedMap::Feed(absl::FunctionRef<bool(const HostedSession&)> wanted) {
  std::vector<std::pair<SessionPtr, SessionUpdate>> updates;
  size_t longest = 0;
  bool flood = false;
  for (const auto& [id, session] : open_) {
    std::optional<SessionUpdate> update = wanted(*session) ? session->Take() : std::nullopt;
    if (!update) continue;
    longest = std::max(longest, update->keyframes.size());
    flood |= session->lockstep() && update->keyframes.size() > kFloodKeyframes;
    commit_wanted_ |= update->pressing || update->last;
    updates.emplace_back(session, *std::move(update));
  }
  const size_t slices = flood ? longest / kSliceKeyframes : 1;
  for (size_t slice = 0; slice < slices; ++slice) {
    if (slice > 0) Apply(Searched{});
    for (const auto& [session, update] : updates) {
      const size_t count = update.keyframes.size();
      for (size_t i = count * slice / slices; i < count * (slice + 1) / slices; ++i) {
        Apply(update.keyframes[i]);
        CheckRoadsCover(*session, *update.keyframes[i]);
      }
    }
  }
  bool ended = false;
  for (const auto& [session, update] : updates) {
    if (update.last) Remove(session);
    ended |= update.last;
  }
  return longest > 0 || ended;
}

void HostedMap::Solve(const Searched& search, Pace pace) {
  const auto began = Metrics::Clock::now();
  Apply(search);
  std::vector<Correction> corrections = estimator_->TakeCorrections();
  // The longer the round took, the more each session has to catch up with.
  const absl::Duration turn =
      std::min(absl::FromChrono(Metrics::Clock::now() - began) / kTurnsPerRound, kLongestTurn);
  absl::Duration delay;
  for (Correction& correction : corrections) {
    const auto open = open_.find(correction.anchor.session);
    if (open == open_.end()) continue;
    correction.map_is_behind = pace == Pace::kBehind && !open->second->lockstep();
    open->second->Tell({.correction = std::move(correction),
                        .delay = pace == Pace::kAsked ? absl::ZeroDuration() : delay});
    delay += turn;
  }
  Metrics& metrics = host_.telemetry.metrics;
  metrics.TimeMapUpdate(began);

  const MapStatistics now = estimator_->statistics();
  const absl::MutexLock lock(&mutex_);
  const MapStatistics before = std::exchange(status_.statistics, now);
  metrics.CountClosures(now.closures_accepted - before.closures_accepted,
                        now.closures_retracted - before.closures_retracted);
}

// Returns once every session has heard all that it was told, and the map has its answer.
void HostedMap::Barrier(bool flush) {
  ++barriers_;
  for (const auto& [id, session] : open_) session->Tell({.barrier = barriers_, .flush = flush});
  const absl::Time deadline = SteadyNow() + kBarrierPatience;
  for (const auto& [id, session] : open_) session->AwaitBarrier(barriers_, deadline - SteadyNow());
}

void HostedMap::Settle(bool optimize) {
  Barrier(/*flush=*/true);
  Feed([](const HostedSession& /*session*/) { return true; });
  Solve({.optimized = optimize});
  Barrier(/*flush=*/false);
  if (commit_wanted_) Persist();
}

absl::Status HostedMap::SetFrozen(bool frozen) {
  DRIFTLESS_RETURN_IF_ERROR(CheckWritable());
  // What was measured before the call belongs to the map as it was.
  Settle(/*optimize=*/false);
  Apply(FrozenSet{frozen});
  const absl::MutexLock lock(&mutex_);
  status_.head.frozen = frozen;
  return absl::OkStatus();
}

absl::Status HostedMap::DropSession(HostedSession& session) {
  DRIFTLESS_RETURN_IF_ERROR(CheckWritable());
  if (session.status().dropped) return absl::OkStatus();
  std::vector<SessionId> muted = DroppedSessions();
  muted.push_back(session.info().id);
  DRIFTLESS_RETURN_IF_ERROR(Rebuild(muted));
  session.MarkDropped();
  unsaved_.push_back(sessions_[static_cast<int64_t>(session.info().id) - 1]);
  return absl::OkStatus();
}

void HostedMap::Adopt(std::shared_ptr<const Projection> projection) {
  {
    const absl::MutexLock lock(&mutex_);
    if (status_.projection != nullptr || projection == nullptr) return;
    status_.head.coordinate_system = projection->name();
    status_.projection = std::move(projection);
  }
  Announce();
}

template <typename Read>
auto HostedMap::ReadLayer(const Read& read) -> decltype(read(nullptr)) {
  DRIFTLESS_RETURN_IF_ERROR(CheckWritable());
  auto layer = read(status().projection);
  if (!layer.ok() || layer->projection == nullptr) return layer;
  Adopt(layer->projection);
  // A vehicle's fix may have chosen another zone while the layer was being read.
  const std::shared_ptr<const Projection> adopted = status().projection;
  if (adopted->name() != layer->projection->name()) return read(adopted);
  return layer;
}

absl::StatusOr<HostedMap::Warnings> HostedMap::LoadLandmarks(std::span<const LayerFile> files) {
  DRIFTLESS_ASSIGN_OR_RETURN(LandmarkLayer layer, ReadLayer([&](const auto& projection) {
                               return ReadLandmarkLayer(files, projection);
                             }));
  {
    const absl::MutexLock lock(&mutex_);
    status_.head.surveyed_landmarks = layer.landmarks.size();
  }
  Apply(SurveySet{std::move(layer.landmarks)});
  Solve();
  return std::move(layer.warnings);
}

absl::StatusOr<HostedMap::Warnings> HostedMap::LoadRoads(std::span<const LayerFile> files,
                                                         RoadProfile profile,
                                                         const RoadOptions& options) {
  DRIFTLESS_ASSIGN_OR_RETURN(RoadLayer layer, ReadLayer([&](const auto& projection) {
                               return ReadRoadLayer(files, profile, projection);
                             }));
  Apply(RoadsSet{{layer.network, &layer.network->geometry()}, profile, options, layer.network});
  {
    const absl::MutexLock lock(&mutex_);
    status_.roads.swap(layer.network);
  }
  Solve();
  return std::move(layer.warnings);
}

}  // namespace driftless::server

#include "server/fleet/hosted_map.h"

#include <algorithm>
#include <limits>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/geometry/status.h"

namespace driftless::server {

HostedMap::HostedMap(std::string name, const MapOptions& options,
                     std::shared_ptr<const Projection> projection, const Host& host)
    : name_(std::move(name)),
      options_(options),
      host_(host),
      strand_(std::make_shared<Strand>(&host.pool)),
      status_{.projection = std::move(projection)},
      estimator_(options) {}

MapStatus HostedMap::status() const {
  const absl::MutexLock lock(&mutex_);
  MapStatus status = status_;
  status.open_sessions = open_.size();
  status.sessions = sessions_.size();
  return status;
}

std::shared_ptr<const Projection> HostedMap::Adopt(std::shared_ptr<const Projection> projection) {
  const absl::MutexLock lock(&mutex_);
  if (status_.projection == nullptr) status_.projection = std::move(projection);
  return status_.projection;
}

absl::StatusOr<std::shared_ptr<HostedSession>> HostedMap::Open(SessionInfo info, bool lockstep,
                                                               Interrupt interrupt) {
  absl::ReleasableMutexLock lock(&mutex_);
  DRIFTLESS_RETURN_IF_ERROR(retirement_);
  if (std::ssize(sessions_) >= host_.limits.sessions_per_map) {
    return absl::ResourceExhaustedError(absl::StrCat("map \"", name_, "\" is at its limit of ",
                                                     host_.limits.sessions_per_map, " sessions"));
  }
  const bool has_frame = !sessions_.empty() || status_.surveyed_landmarks > 0 || status_.roads;
  info.id = SessionId{std::ssize(sessions_) + 1};
  auto session = std::make_shared<HostedSession>(
      info, has_frame ? StartingFrame::kLocal : StartingFrame::kFoundsMap, lockstep,
      std::move(interrupt));
  sessions_.push_back(session);
  open_[info.id] = session;
  const auto old = open_.find(std::exchange(open_by_vehicle_[info.vehicle], info.id));
  const std::shared_ptr<HostedSession> displaced = old == open_.end() ? nullptr : old->second;
  lock.Release();

  if (displaced) displaced->End(absl::AbortedError("the vehicle opened a newer session"));
  return session;
}

void HostedMap::Close(HostedSession& session) {
  session.Close();
  const SessionInfo& info = session.info();
  {
    const absl::MutexLock lock(&mutex_);
    open_.erase(info.id);
    const auto newest = open_by_vehicle_.find(info.vehicle);
    if (newest != open_by_vehicle_.end() && newest->second == info.id) {
      open_by_vehicle_.erase(newest);
    }
    if (!retirement_.ok()) return;
  }
  RequestUpdate();
}

void HostedMap::Retire(const absl::Status& why) {
  {
    const absl::MutexLock lock(&mutex_);
    retirement_ = why;
  }
  for (const auto& session : OpenSessions()) session->End(why);
}

absl::Status HostedMap::retirement() const {
  const absl::MutexLock lock(&mutex_);
  return retirement_;
}

absl::StatusOr<std::shared_ptr<HostedSession>> HostedMap::FindSession(SessionId id) const {
  const auto number = static_cast<int64_t>(id);
  const absl::MutexLock lock(&mutex_);
  if (number >= 1 && number <= std::ssize(sessions_)) return sessions_[number - 1];
  return absl::NotFoundError(absl::StrCat("map \"", name_, "\" has no session ", number));
}

HostedMap::Sessions HostedMap::SessionsAfter(int64_t id, int at_most) const {
  const absl::MutexLock lock(&mutex_);
  const auto first = sessions_.begin() + std::clamp<int64_t>(id, 0, std::ssize(sessions_));
  return {first, first + std::min<int64_t>(at_most, sessions_.end() - first)};
}

HostedMap::Sessions HostedMap::OpenSessions() const {
  const absl::MutexLock lock(&mutex_);
  Sessions sessions;
  for (const auto& [id, session] : open_) sessions.push_back(session);
  return sessions;
}

void HostedMap::RequestUpdate() {
  if (update_requested_.exchange(true)) return;
  Post([this] { CatchUp(); }, Handoff::kWakeWorker);
}

void HostedMap::Post(Task task, Handoff handoff) {
  strand_->Post(
      [self = shared_from_this(), task = std::move(task)] {
        self->Enrol();
        task();
      },
      handoff);
}

absl::Status HostedMap::TryPost(Task task) {
  // Each open session may have a task of its own in the queue.
  if (strand_->queued() - status().open_sessions >= kMaxQueuedCalls) {
    return absl::ResourceExhaustedError(
        absl::StrCat("map \"", name_, "\" has ", kMaxQueuedCalls, " calls waiting; try again"));
  }
  Post(std::move(task), Handoff::kWakeWorker);
  return absl::OkStatus();
}

void HostedMap::Settle(bool optimize) {
  for (const auto& [id, session] : members_) session->Flush();
  Feed(/*with_lockstep=*/true);
  Solve(optimize);
}

void HostedMap::SetFrozen(bool frozen) {
  // What was measured before the call belongs to the map as it was.
  Settle(/*optimize=*/false);
  estimator_.SetFrozen(frozen);
  const absl::MutexLock lock(&mutex_);
  status_.frozen = frozen;
}

absl::Status HostedMap::DropSession(HostedSession& session) {
  DRIFTLESS_RETURN_IF_ERROR(estimator_.DropSession(session.info().id));
  session.MarkDropped();
  Solve();
  return absl::OkStatus();
}

template <typename Read>
auto HostedMap::ReadLayer(const Read& read) -> decltype(read(nullptr)) {
  auto layer = read(status().projection);
  if (!layer.ok() || layer->projection == nullptr) return layer;
  // A vehicle's fix may have chosen another zone while the layer was being read.
  const std::shared_ptr<const Projection> adopted = Adopt(layer->projection);
  if (adopted->name() != layer->projection->name()) return read(adopted);
  return layer;
}

absl::StatusOr<HostedMap::Warnings> HostedMap::LoadLandmarks(std::span<const LayerFile> files) {
  DRIFTLESS_ASSIGN_OR_RETURN(LandmarkLayer layer, ReadLayer([&](const auto& projection) {
                               return ReadLandmarkLayer(files, projection);
                             }));
  {
    const absl::MutexLock lock(&mutex_);
    status_.surveyed_landmarks = layer.landmarks.size();
  }
  estimator_.SetSurveyedLandmarks(std::move(layer.landmarks));
  Solve();
  return std::move(layer.warnings);
}

absl::StatusOr<HostedMap::Warnings> HostedMap::LoadRoads(std::span<const LayerFile> files,
                                                         RoadProfile profile,
                                                         const RoadOptions& options) {
  DRIFTLESS_ASSIGN_OR_RETURN(RoadLayer layer, ReadLayer([&](const auto& projection) {
                               return ReadRoadLayer(files, profile, projection);
                             }));
  estimator_.SetRoads(layer.network, options);
  {
    const absl::MutexLock lock(&mutex_);
    status_.roads.swap(layer.network);
  }
  Solve();
  return std::move(layer.warnings);
}

void HostedMap::CatchUp() {
  // Cleared first, so that a keyframe made from here on asks for another round.
  update_requested_ = false;
  Enrol();
  // Once every lockstep session has ended, nobody may be left to settle the map for them.
  const bool lockstep_ended = std::ranges::none_of(members_, [](const auto& member) {
    return member.second->lockstep() && member.second->status().open;
  });
  if (Feed(lockstep_ended)) Solve();
}

void HostedMap::Enrol() {
  for (const auto& session : SessionsAfter(enrolled_, std::numeric_limits<int>::max())) {
    estimator_.AddSession(session->info());
    members_[session->info().id] = session;
    ++enrolled_;
  }
}

// Returns whether the estimator was told anything.
bool HostedMap::Feed(bool with_lockstep) {
  bool fed = false;
  std::vector<SessionId> ended;
  for (const auto& [id, session] : members_) {
    if (session->lockstep() && !with_lockstep) continue;
    const HostedSession::Outbox outbox = session->TakeOutbox();
    for (const Keyframe& keyframe : outbox.keyframes) estimator_.Add(keyframe);
    if (outbox.last) ended.push_back(id);
    fed = fed || outbox.last || !outbox.keyframes.empty();
  }
  for (const SessionId id : ended) {
    estimator_.EndSession(id);
    members_.erase(id);
  }
  return fed;
}

void HostedMap::Solve(bool optimize) {
  const auto began = Metrics::Clock::now();
  for (Correction& correction : optimize ? estimator_.Optimize() : estimator_.Update()) {
    const auto member = members_.find(correction.anchor.session);
    if (member != members_.end()) member->second->Deliver(std::move(correction));
  }
  Metrics& metrics = host_.telemetry.metrics;
  metrics.TimeMapUpdate(began);

  const MapStatistics now = estimator_.statistics();
  const absl::MutexLock lock(&mutex_);
  const MapStatistics before = std::exchange(status_.statistics, now);
  metrics.CountClosures(now.closures_accepted - before.closures_accepted,
                        now.closures_retracted - before.closures_retracted);
}

}  // namespace driftless::server

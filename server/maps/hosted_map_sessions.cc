// How sessions come to a hosted map and leave it.
#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/geometry/status.h"
#include "server/maps/hosted_map.h"

namespace driftless::server {

class HostedMap::LocalUplink : public Uplink {
 public:
  explicit LocalUplink(std::shared_ptr<HostedMap> map) : map_(std::move(map)) {}
  ~LocalUplink() override {
    if (session_) session_->HangUp(number_);
  }

  void LeadTo(SessionPtr session, int number) {
    session_ = std::move(session);
    number_ = number;
  }

  void Send(SessionUpdate update) override {
    if (session_) map_->Receive(session_, number_, std::move(update));
  }

 private:
  std::shared_ptr<HostedMap> map_;
  SessionPtr session_;
  int number_ = 0;
};

std::shared_ptr<Uplink> HostedMap::Attach(Attachment attachment,
                                          std::shared_ptr<Downlink> downlink) {
  auto link = std::make_shared<LocalUplink>(shared_from_this());
  Post([this, attachment = std::move(attachment), downlink = std::move(downlink),
        weak = std::weak_ptr(link)] {
    const std::shared_ptr<LocalUplink> wanted = weak.lock();
    if (wanted == nullptr) return;
    if (const absl::Status admitted = Admit(attachment, wanted, downlink); !admitted.ok())
      downlink->Break(admitted);
  });
  return link;
}

absl::Status HostedMap::Admit(const Attachment& attachment,
                              const std::shared_ptr<LocalUplink>& link,
                              const std::shared_ptr<Downlink>& downlink) {
  // A relink changes nothing that is stored, so it is possible while the store is away.
  const bool relinks = attachment.joining == Joining::kRelink;
  DRIFTLESS_RETURN_IF_ERROR(relinks ? retirement() : fault());
  absl::StatusOr<SessionPtr> found = Continue(attachment);
  const bool is_new = !found.ok() && (attachment.joining == Joining::kNew ||
                                      attachment.joining == Joining::kRejoin);
  if (is_new) found = Enrol(attachment);
  if (!found.ok()) {
    // That a session has ended tells its client that all of it is safe.
    WhenDurable([downlink, why = found.status()](const absl::Status& stored) {
      downlink->Break(stored.ok() ? why : stored);
    });
    return absl::OkStatus();
  }

  const SessionPtr session = *found;
  const int number =
      session->BreakLink(absl::AbortedError("the session was resumed on another stream"));
  link->LeadTo(session, number);
  Feed([&](const HostedSession& other) { return &other == session.get(); });
  DRIFTLESS_RETURN_IF_ERROR(session->status().open
                                ? absl::OkStatus()
                                : absl::UnavailableError("the session is just ending"));
  if (!is_new && !relinks) host_.telemetry.metrics.CountResumption();
  Done connect = [this, session, number, downlink, is_new,
                  admission = session->Admit(attachment.joining)](const absl::Status& stored) {
    if (!stored.ok()) {
      if (is_new) session->Dismiss(absl::AbortedError("the session could not be stored"));
      session->HangUp(number);
      return downlink->Break(stored);
    }
    session->SetConditions(status().head.coordinate_system, host_.committer.status());
    session->Connect(number, downlink, {admission, estimator_->CorrectionFor(session->info().id)});
  };
  relinks ? connect(absl::OkStatus()) : WhenDurable(std::move(connect));
  return absl::OkStatus();
}

absl::StatusOr<HostedMap::SessionPtr> HostedMap::Continue(const Attachment& attachment) {
  SessionId id = attachment.info.id;
  if (const auto newest = newest_of_vehicle_.find(attachment.info.vehicle);
      attachment.joining == Joining::kRejoin && newest != newest_of_vehicle_.end()) {
    id = newest->second;
    Feed([id](const HostedSession& session) { return session.info().id == id; });
  }
  DRIFTLESS_ASSIGN_OR_RETURN(SessionPtr session, FindSession(id));
  DRIFTLESS_RETURN_IF_ERROR(session->CheckContinuation(attachment));
  return session;
}

absl::StatusOr<HostedMap::SessionPtr> HostedMap::Enrol(const Attachment& attachment) {
  if (std::ssize(sessions_) >= host_.limits.sessions_per_map) {
    return absl::ResourceExhaustedError(absl::StrCat("map \"", name_, "\" is at its limit of ",
                                                     host_.limits.sessions_per_map, " sessions"));
  }
  const MapStatus now = status();
  const bool has_frame = !sessions_.empty() || now.head.surveyed_landmarks > 0 || now.roads;
  SessionRecord record{attachment.info,
                       has_frame ? StartingFrame::kLocal : StartingFrame::kFoundsMap,
                       attachment.lockstep, attachment.resumable};
  record.info.id = SessionId{std::ssize(sessions_) + 1};
  Apply(record.info);
  auto session = std::make_shared<HostedSession>(std::move(record), std::nullopt);
  Seat(session);
  return session;
}

void HostedMap::Seat(const SessionPtr& session) {
  const SessionInfo& info = session->info();
  const bool open = session->status().open;
  {
    const absl::MutexLock lock(&mutex_);
    sessions_.push_back(session);
    if (!open) return;
    open_[info.id] = session;
  }
  const auto displaced = open_.find(std::exchange(newest_of_vehicle_[info.vehicle], info.id));
  if (displaced != open_.end())
    displaced->second->Dismiss(absl::AbortedError("the vehicle opened a newer session"));
}

void HostedMap::Remove(const SessionPtr& session) {
  const SessionInfo& info = session->info();
  Apply(SessionEnded{info.id});
  unsaved_.push_back(session);
  roads_checked_.erase(info.id);
  const auto newest = newest_of_vehicle_.find(info.vehicle);
  if (newest != newest_of_vehicle_.end() && newest->second == info.id)
    newest_of_vehicle_.erase(newest);
  host_.telemetry.log.Write(
      LogLevel::kInfo, "session ended",
      {{"map", name_}, {"session", static_cast<int64_t>(info.id)}, {"vehicle", info.vehicle}});
  const absl::MutexLock lock(&mutex_);
  open_.erase(info.id);
}

void HostedMap::Receive(const SessionPtr& session, int link, SessionUpdate update) {
  const std::string coordinate_system = std::move(update.coordinate_system);
  const bool settle = update.settle;
  const bool urgent = update.last || (!session->lockstep() && update.pressing);
  const bool has_news = !session->lockstep() && !update.keyframes.empty();
  if (!session->Deposit(link, std::move(update))) return;
  if (!coordinate_system.empty())
    Adopt(host_.projections.Named(coordinate_system).value_or(nullptr));
  if (has_news) NoteKeyframe();
  if (urgent) RequestUpdate();
  if (!settle) return;
  Post(
      [this, session] {
        if (!retirement().ok()) return;
        Settle(/*optimize=*/false);
        session->Tell({.settled = true});
      },
      Handoff::kAfterThisTask);
}

void HostedMap::Announce() const {
  const std::string coordinate_system = status().head.coordinate_system;
  const absl::Status trouble = host_.committer.status();
  for (const SessionPtr& session : OpenSessions())
    session->SetConditions(coordinate_system, trouble);
}

void HostedMap::CheckRoadsCover(HostedSession& session, const Keyframe& keyframe) {
  const SessionInfo& info = session.info();
  if (keyframe.fixes.empty() || !estimator_->roads() || !roads_checked_.insert(info.id).second)
    return;
  const absl::Status covered =
      estimator_->roads()->CheckCovers(keyframe.fixes.front().map_from_antenna.mean.position());
  if (covered.ok()) return;
  session.Warn(std::string{covered.message()});
  host_.telemetry.log.Write(
      LogLevel::kWarning, "far from the roads",
      {{"map", name_}, {"vehicle", info.vehicle}, {"detail", covered.message()}});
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

}  // namespace driftless::server

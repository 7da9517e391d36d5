// How a hosted map is read from the store, and kept in it.
#include <limits>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/geometry/status.h"
#include "server/maps/hosted_map.h"

namespace driftless::server {
namespace {

constexpr int kSessionsPerRead = 1'000;
// A store that is this far behind is not merely busy.
constexpr absl::Duration kStalled = absl::Seconds(2);
constexpr int64_t kEveryCommit = std::numeric_limits<int64_t>::max();

}  // namespace

absl::Status HostedMap::Recover(absl::Duration grace) {
  grace_ = grace;
  DRIFTLESS_ASSIGN_OR_RETURN(const MapHead head, journal_.Open());
  DRIFTLESS_ASSIGN_OR_RETURN(const auto projection,
                             host_.projections.Named(head.coordinate_system));
  DRIFTLESS_RETURN_IF_ERROR(RecoverSessions(head.sessions));
  DRIFTLESS_ASSIGN_OR_RETURN(estimator_, journal_.Restore(head.options, DroppedSessions()));
  const absl::MutexLock lock(&mutex_);
  status_ = {head, estimator_->statistics(), 0, projection, estimator_->roads()};
  committed_head_ = ToBytes(head);
  return absl::OkStatus();
}

absl::Status HostedMap::RecoverSessions(int64_t count) {
  while (std::ssize(sessions_) < count) {
    DRIFTLESS_ASSIGN_OR_RETURN(
        const std::vector<Record> page,
        host_.store.Read(claim_.id, Table::kSession, std::ssize(sessions_) + 1, kSessionsPerRead));
    const auto lost = [&] {
      return absl::DataLossError(absl::StrCat("session ", sessions_.size() + 1, " is missing"));
    };
    if (page.empty()) return lost();
    for (const auto& [table, key, bytes] : page) {
      SessionRecord record;
      if (key != std::ssize(sessions_) + 1 || !FromBytes(*bytes, record)) return lost();
      // A damaged checkpoint costs only the resumption of its session.
      std::optional<Checkpoint> checkpoint;
      if (record.has_checkpoint) {
        const absl::StatusOr<Bytes> saved = journal_.Read(Table::kCheckpoint, key);
        if (!saved.ok() && !absl::IsDataLoss(saved.status())) return saved.status();
        if (saved.ok() && !FromBytes(**saved, checkpoint.emplace())) checkpoint.reset();
      }
      Seat(std::make_shared<HostedSession>(std::move(record), std::move(checkpoint)));
    }
  }
  return absl::OkStatus();
}

std::vector<SessionId> HostedMap::DroppedSessions() const {
  std::vector<SessionId> dropped;
  for (const SessionPtr& session : sessions_) {
    if (session->status().dropped) dropped.push_back(session->info().id);
  }
  return dropped;
}

absl::Status HostedMap::Rebuild(const std::vector<SessionId>& muted) {
  DRIFTLESS_ASSIGN_OR_RETURN(estimator_, journal_.Rebuild(status().head.options, muted));
  Solve();
  return absl::OkStatus();
}

absl::Status HostedMap::CheckWritable() const {
  DRIFTLESS_RETURN_IF_ERROR(retirement());
  const absl::Status store = host_.committer.status();
  return store.ok()
             ? store
             : absl::UnavailableError(absl::StrCat("the store is failing: ", store.message()));
}

absl::Status HostedMap::fault() const {
  DRIFTLESS_RETURN_IF_ERROR(CheckWritable());
  const absl::MutexLock lock(&mutex_);
  if (status_.head.frozen || status_.statistics.anchors < host_.limits.anchors_per_map)
    return absl::OkStatus();
  return absl::ResourceExhaustedError(absl::StrCat("map \"", name_, "\" is at its limit of ",
                                                   host_.limits.anchors_per_map,
                                                   " anchors; freeze it, or divide the site"));
}

void HostedMap::Tick() {
  if (housekeeping_.exchange(true)) return;
  PostRound([this] {
    housekeeping_ = false;
    Housekeep();
  });
}

void HostedMap::Housekeep() {
  if (const absl::Status store = host_.committer.status(); !store.ok()) {
    ReleaseWaiters(kEveryCommit,
                   absl::UnavailableError(absl::StrCat(
                       "not stored yet, because the store is failing: ", store.message())));
    for (const SessionPtr& session : unsaved_) session->SetConditions("", store);
    for (const auto& [session, saved] : committing_sessions_) session->SetConditions("", store);
  }
  if (!retirement().ok()) return;
  Announce();

  absl::Status dismissal = fault();
  if (!absl::IsResourceExhausted(dismissal)) dismissal = absl::OkStatus();
  if (std::cmp_greater(journal_.uncommitted_bytes(), host_.limits.unstored_bytes) &&
      host_.committer.lag() > kStalled) {
    dismissal = absl::UnavailableError(
        absl::StrCat("the map can hold no more until the store works again: ",
                     host_.committer.status().message()));
  }
  for (const auto& [id, session] : open_) {
    if (!dismissal.ok()) session->Dismiss(dismissal);
    session->Supervise(absl::Seconds(host_.limits.idle_seconds), grace_);
  }
  if (journal_.TakeDamage()) {
    if (const absl::Status rebuilt = Rebuild(DroppedSessions()); absl::IsDataLoss(rebuilt))
      return Retire(rebuilt);
  }
  commit_wanted_ = true;
  CatchUp();
}

void HostedMap::WhenDurable(Done done) {
  waiters_.emplace_back(commits_ + 1, std::move(done));
  commit_wanted_ = true;
  Persist();
}

void HostedMap::Persist() {
  if (committing_) return;
  commit_wanted_ = false;
  if (const absl::Status retired = retirement(); !retired.ok() && !leaving_)
    return ReleaseWaiters(kEveryCommit, retired);
  std::vector<Record> records;
  const auto save = [&](const SessionPtr& session) {
    if (const auto saved = session->Save(records))
      committing_sessions_.emplace_back(session, *saved);
  };
  for (const auto& [id, session] : open_) save(session);
  for (const SessionPtr& session : std::exchange(unsaved_, {})) save(session);
  const MapHead head = status().head;
  const bool same_head = std::exchange(committed_head_, ToBytes(head)) == ToBytes(head);
  if (records.empty() && same_head && journal_.uncommitted_bytes() == 0 && !leaving_) {
    return ReleaseWaiters(kEveryCommit, absl::OkStatus());
  }
  ++commits_;
  committing_ = true;
  journal_.Commit(head, std::move(records), *estimator_, leaving_,
                  [self = shared_from_this()](const absl::Status& status) {
                    self->PostRound([map = self.get(), status] { map->Committed(status); });
                  });
}

void HostedMap::Committed(const absl::Status& status) {
  committing_ = false;
  const auto sessions = std::exchange(committing_sessions_, {});
  if (!status.ok()) {
    host_.telemetry.log.Write(LogLevel::kWarning, "write refused",
                              {{"map", name_}, {"detail", status.message()}});
    leaving_ = false;
    Retire(absl::UnavailableError(status.message()));
    return ReleaseWaiters(kEveryCommit, retirement());
  }
  for (const auto& [session, saved] : sessions) session->Stored(saved);
  ReleaseWaiters(commits_, absl::OkStatus());
  if (commit_wanted_) Persist();
}

void HostedMap::ReleaseWaiters(int64_t through_commit, const absl::Status& status) {
  while (!waiters_.empty() && waiters_.front().first <= through_commit) {
    const Done done = std::move(waiters_.front().second);
    waiters_.pop_front();
    done(status);
  }
}

void HostedMap::Retire(const absl::Status& why) {
  {
    const absl::MutexLock lock(&mutex_);
    retirement_.Update(why);
  }
  const auto break_links = [this] {
    for (const SessionPtr& session : SessionsAfter(0, std::numeric_limits<int>::max()))
      session->BreakLink(retirement());
  };
  // Once more on the strand, for an admission that was in progress.
  break_links();
  Post([this, break_links] {
    if (!leaving_) ReleaseWaiters(kEveryCommit, retirement());
    break_links();
  });
}

void HostedMap::HandOver(const absl::Status& why, Done stored) {
  Post([this, why, stored = std::move(stored)] {
    if (const absl::Status retired = retirement(); !retired.ok()) return stored(retired);
    ReleaseWaiters(kEveryCommit, why);
    leaving_ = true;
    Retire(why);
    Feed([](const HostedSession& /*session*/) { return true; });
    WhenDurable(stored);
  });
}

}  // namespace driftless::server

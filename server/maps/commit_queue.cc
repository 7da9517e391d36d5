#include "server/maps/commit_queue.h"

#include "absl/strings/str_cat.h"
#include "core/archive/archive.h"

namespace driftless::server {

void CommitQueue::WhenDurable(MapContext::Done done) {
  waiters_.emplace_back(commits_ + 1, std::move(done));
  Want();
  CommitIfWanted();
}

void CommitQueue::CommitIfWanted() {
  if (committing_ || !std::exchange(wanted_, false)) return;
  if (const absl::Status retired = map_.status.retirement(); !retired.ok() && !leaving_)
    return FailWaiters(retired);

  RecordWriter& writer = map_.storage.writer;
  committing_sessions_ = map_.sessions.Save(writer);
  map_.storage.live.Stage(/*imminent=*/leaving_);
  if (std::string head = ToBytes(map_.head()); head != stored_head_)
    writer.Put(Table::kHead, MapHead::kKey, stored_head_ = std::move(head));
  if (writer.empty() && !leaving_) return Release(INT64_MAX, absl::OkStatus());
  ++commits_;
  committing_ = true;
  writer.Commit([this, alive = map_.owner.lock(),
                 edition = map_.PendingEdition()](const absl::Status& status) {
    map_.PostRound([this, status, edition] { Committed(status, edition); });
  });
}

void CommitQueue::Committed(const absl::Status& status, const Edition& edition) {
  const auto sessions = std::exchange(committing_sessions_, {});
  if (!status.ok()) {
    map_.host.telemetry.log.Write(LogLevel::kWarning, "write refused",
                                  {{"map", map_.name}, {"detail", status.message()}});
    committing_ = leaving_ = false;
    listener_.refused(absl::UnavailableError(status.message()));
    return FailWaiters(map_.status.retirement());
  }
  for (const auto& [session, saved] : sessions) session->Stored(saved);
  if (const Edition before = map_.status.Get().edition; before.IsOlderThan(edition)) {
    map_.status.Change([&](MapStatus& now) { now.edition = edition; });
    map_.Announce();
    listener_.published(before, edition);
  }
  committing_ = false;
  Release(commits_, absl::OkStatus());
  CommitIfWanted();
}

void CommitQueue::NoteStoreFailing(const absl::Status& store) {
  FailWaiters(absl::UnavailableError(
      absl::StrCat("not stored yet, because the store is failing: ", store.message())));
  for (const SessionPtr& session : map_.sessions.changed()) session->SetTrouble(store);
  for (const auto& [session, saved] : committing_sessions_) session->SetTrouble(store);
}

void CommitQueue::Release(int64_t through_commit, const absl::Status& status) {
  while (!waiters_.empty() && waiters_.front().first <= through_commit) {
    const MapContext::Done done = std::move(waiters_.front().second);
    waiters_.pop_front();
    done(status);
  }
}

}  // namespace driftless::server

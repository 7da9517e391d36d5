#include "server/maps/session_table.h"

#include "absl/strings/str_cat.h"
#include "core/archive/archive.h"
#include "core/geometry/status.h"

namespace driftless::server {

SessionPtr SessionTable::Find(SessionId id) const {
  const absl::MutexLock lock(&mutex_);
  const auto found = all_.find(id);
  return found == all_.end() ? nullptr : found->second;
}

std::vector<SessionPtr> SessionTable::After(int64_t id, size_t at_most) const {
  const absl::MutexLock lock(&mutex_);
  std::vector<SessionPtr> sessions;
  for (auto next = all_.upper_bound(SessionId{id}); next != all_.end() && sessions.size() < at_most;
       ++next) {
    sessions.push_back(next->second);
  }
  return sessions;
}

std::vector<SessionPtr> SessionTable::Open() const {
  const absl::MutexLock lock(&mutex_);
  std::vector<SessionPtr> sessions;
  sessions.reserve(open_.size());
  for (const auto& [id, session] : open_) sessions.push_back(session);
  return sessions;
}

int64_t SessionTable::size() const {
  const absl::MutexLock lock(&mutex_);
  return all_.size();
}

int64_t SessionTable::open_count() const {
  const absl::MutexLock lock(&mutex_);
  return open_.size();
}

absl::Status SessionTable::Load(RecordReader& reader) {
  DRIFTLESS_RETURN_IF_ERROR(reader.ForEach(Table::kSession, [&](const Record& stored) {
    SessionRecord record;
    if (!FromBytes(*stored.bytes, record) || record.info.id != SessionId{stored.key})
      return reader.Damaged(Table::kSession, stored.key);
    // A damaged checkpoint costs only the resumption of its session.
    std::optional<Checkpoint> checkpoint;
    if (record.has_checkpoint) {
      const absl::StatusOr<Bytes> saved = reader.Read(Table::kCheckpoint, stored.key);
      if (!saved.ok() && !absl::IsDataLoss(saved.status())) return saved.status();
      if (saved.ok() && !FromBytes(**saved, checkpoint.emplace())) checkpoint.reset();
    }
    if (record.dropped) dropped_.insert(record.info.id);
    Seat(std::make_shared<HostedSession>(std::move(record), std::move(checkpoint)));
    return absl::OkStatus();
  }));
  const int64_t missing = head_.sessions - head_.deleted_sessions - size();
  if (missing == 0) return absl::OkStatus();
  return reader.Damaged(Table::kHead, MapHead::kKey,
                        absl::StrCat("counts ", missing, " sessions that are missing"));
}

SessionPtr SessionTable::NewestOf(const std::string& vehicle) const {
  const auto newest = newest_of_vehicle_.find(vehicle);
  const auto open = newest == newest_of_vehicle_.end() ? open_.end() : open_.find(newest->second);
  return open == open_.end() ? nullptr : open->second;
}

std::optional<SessionRecord> SessionTable::LastRecordOf(const std::string& vehicle) const {
  const auto newest = newest_of_vehicle_.find(vehicle);
  if (newest == newest_of_vehicle_.end() || dropped_.contains(newest->second)) return std::nullopt;
  return all_.at(newest->second)->record();
}

SessionPtr SessionTable::Add(SessionRecord record) {
  record.info.id = SessionId{++head_.sessions};
  auto session = std::make_shared<HostedSession>(std::move(record), std::nullopt);
  Seat(session);
  return session;
}

void SessionTable::Seat(const SessionPtr& session) {
  const SessionInfo& info = session->info();
  const bool open = session->status().open;
  {
    const absl::MutexLock lock(&mutex_);
    all_[info.id] = session;
    if (open) open_[info.id] = session;
  }
  // A backlog from a vehicle's own server may still hold the end of the session before.
  if (session->origin() != 0) return;
  if (const SessionPtr displaced = NewestOf(info.vehicle))
    displaced->Dismiss(absl::AbortedError("the vehicle opened a newer session"));
  newest_of_vehicle_[info.vehicle] = info.id;
}

void SessionTable::End(const SessionPtr& session) {
  session->NoteEnd(head_.live.number);
  head_.live.bytes += ToBytes(session->record()).size();
  NoteChanged(session);
  const absl::MutexLock lock(&mutex_);
  open_.erase(session->info().id);
}

void SessionTable::MarkDropped(const SessionPtr& session) {
  session->MarkDropped();
  dropped_.insert(session->info().id);
  NoteChanged(session);
}

std::vector<std::pair<SessionPtr, Acknowledgement>> SessionTable::Save(RecordWriter& writer) {
  std::vector<std::pair<SessionPtr, Acknowledgement>> saved;
  const auto save = [&](const SessionPtr& session) {
    if (const auto acknowledgement = session->Save(writer))
      saved.emplace_back(session, *acknowledgement);
  };
  for (const auto& [id, session] : open_) save(session);
  for (const SessionPtr& session : std::exchange(changed_, {})) {
    if (all_.contains(session->info().id)) save(session);
  }
  return saved;
}

void SessionTable::EraseEndedBefore(int64_t segment, RecordWriter& writer) {
  for (const SessionPtr& session : After(0)) {
    const SessionId id = session->info().id;
    if (open_.contains(id) || session->record().last_segment >= segment) continue;
    writer.Erase(Table::kSession, static_cast<int64_t>(id));
    ++head_.deleted_sessions;
    dropped_.erase(id);
    const auto newest = newest_of_vehicle_.find(session->info().vehicle);
    if (newest != newest_of_vehicle_.end() && newest->second == id)
      newest_of_vehicle_.erase(newest);
    const absl::MutexLock lock(&mutex_);
    all_.erase(id);
  }
}

}  // namespace driftless::server

// A map's sessions, open and ended.
#pragma once

#include <map>
#include <memory>
#include <set>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/synchronization/mutex.h"
#include "server/history/map_head.h"
#include "server/maps/hosted_session.h"
#include "server/store/record_writer.h"

namespace driftless::server {

using SessionPtr = std::shared_ptr<HostedSession>;

// It keeps the head's counts of sessions. Only the first group of calls is thread-safe. Lists are
// in order of id.
class SessionTable {
 public:
  explicit SessionTable(MapHead* head) : head_(*head) {}

  // Null if there is none.
  SessionPtr Find(SessionId id) const;
  std::vector<SessionPtr> After(int64_t id, size_t at_most = SIZE_MAX) const;
  std::vector<SessionPtr> Open() const;
  int64_t size() const;
  int64_t open_count() const;

  // Call this first.
  absl::Status Load(RecordReader& reader);

  // Their order is the order in which keyframes are fed.
  const std::map<SessionId, SessionPtr>& open() const { return open_; }
  // The vehicle's open session, or null.
  SessionPtr NewestOf(const std::string& vehicle) const;
  // The vehicle's latest session, open or ended, unless that was dropped.
  std::optional<SessionRecord> LastRecordOf(const std::string& vehicle) const;
  const std::set<SessionId>& dropped() const { return dropped_; }

  // Gives it an id. It displaces any other of its vehicle.
  SessionPtr Add(SessionRecord record);
  // For one on a vehicle's own server, whose id says nothing of when it began.
  void MakeNewest(const SessionInfo& info) { newest_of_vehicle_[info.vehicle] = info.id; }
  void End(const SessionPtr& session);
  void MarkDropped(const SessionPtr& session);
  // An open one is looked at anyway.
  void NoteChanged(const SessionPtr& session) { changed_.push_back(session); }
  const std::vector<SessionPtr>& changed() const { return changed_; }

  // Stages what has changed, and returns what storing it lets each session be told.
  std::vector<std::pair<SessionPtr, Acknowledgement>> Save(RecordWriter& writer);
  void EraseEndedBefore(int64_t segment, RecordWriter& writer);

 private:
  void Seat(const SessionPtr& session);

  MapHead& head_;
  // These two change under the lock, and on the strand alone, which so may read them without it.
  mutable absl::Mutex mutex_;
  std::map<SessionId, SessionPtr> all_;
  std::map<SessionId, SessionPtr> open_;

  // Open or ended.
  absl::flat_hash_map<std::string, SessionId> newest_of_vehicle_;
  std::set<SessionId> dropped_;
  std::vector<SessionPtr> changed_;
};

}  // namespace driftless::server

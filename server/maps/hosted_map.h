// A map inside the server that owns it: the estimator on a strand of its own, its sessions, and its
// journal.
#pragma once

#include <atomic>
#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "absl/synchronization/mutex.h"
#include "core/geo/layers.h"
#include "server/maps/hosted_session.h"
#include "server/maps/journal.h"
#include "server/runtime/strand.h"

namespace driftless::server {

struct MapStatus {
  // Without the journal's length.
  MapHead head;
  MapStatistics statistics;
  int64_t open_sessions = 0;
  // Either may be null.
  std::shared_ptr<const Projection> projection;
  std::shared_ptr<const RoadNetwork> roads;
};

// Thread-safe, but for the part that is marked for the strand.
class HostedMap : public std::enable_shared_from_this<HostedMap> {
 public:
  using Sessions = std::vector<std::shared_ptr<HostedSession>>;
  using Warnings = std::vector<std::string>;
  using Done = std::function<void(const absl::Status&)>;

  HostedMap(std::string name, const MapClaim& claim, const Host& host);

  // Reads the map from the store. Call it first, and retire the map if it fails. An open session
  // that cannot be resumed is ended unless it has asked for a link within `grace`.
  absl::Status Recover(absl::Duration grace);

  const std::string& name() const { return name_; }
  const MapClaim& claim() const { return claim_; }
  MapStatus status() const;
  // Why it takes no new sessions, or OK.
  absl::Status fault() const;

  // The downlink hears of the admission, or why there is none.
  std::shared_ptr<Uplink> Attach(Attachment attachment, std::shared_ptr<Downlink> downlink);

  // Breaks the sessions' links with `why`, and refuses everything with it from then on.
  void Retire(const absl::Status& why);
  // The same, and then stores all that the map has, for its next owner.
  void HandOver(const absl::Status& why, Done stored);
  // OK until the map is retired.
  absl::Status retirement() const;

  absl::StatusOr<std::shared_ptr<HostedSession>> FindSession(SessionId id) const;
  // Both are in order of id.
  Sessions SessionsAfter(int64_t id, int at_most) const;
  Sessions OpenSessions() const;

  // The server calls this once for each commit that it wants.
  void Tick();

  // Runs an operator's call on the strand. ResourceExhausted if too many are waiting.
  absl::Status TryPost(Task task);

  // For the strand only. Those that return a status change nothing if they fail.
  void Settle(bool optimize);
  absl::Status SetFrozen(bool frozen);
  absl::Status DropSession(HostedSession& session);
  absl::StatusOr<Warnings> LoadLandmarks(std::span<const LayerFile> files);
  absl::StatusOr<Warnings> LoadRoads(std::span<const LayerFile> files, RoadProfile profile,
                                     const RoadOptions& options);
  // Calls `done` on the strand, once all changes so far are stored or the store is seen to fail.
  void WhenDurable(Done done);
  // For reading: a change made through these would not be stored.
  Map& estimator() { return *estimator_; }
  Journal& journal() { return journal_; }

 private:
  class LocalUplink;
  using SessionPtr = std::shared_ptr<HostedSession>;
  // Of a solve. Unless someone has asked for it, sessions take their corrections in turns.
  enum class Pace { kAsked, kLive, kBehind };

  // hosted_map.cc: the estimator.
  void Post(Task task, Handoff handoff = Handoff::kWakeWorker, Work kind = Work::kMap);
  void PostRound(Task task);
  void NoteKeyframe();
  void RequestUpdate();
  void CatchUp();
  // Returns whether there was any keyframe or end.
  bool Feed(absl::FunctionRef<bool(const HostedSession&)> wanted);
  void Apply(const MapEvent& event) { journal_.Apply(event, *estimator_); }
  void Solve(const Searched& search = {}, Pace pace = Pace::kAsked);
  void Barrier(bool flush);
  void Adopt(std::shared_ptr<const Projection> projection);
  template <typename Read>
  auto ReadLayer(const Read& read) -> decltype(read(nullptr));

  // hosted_map_sessions.cc: coming and going.
  absl::Status Admit(const Attachment& attachment, const std::shared_ptr<LocalUplink>& link,
                     const std::shared_ptr<Downlink>& downlink);
  absl::StatusOr<SessionPtr> Continue(const Attachment& attachment);
  absl::StatusOr<SessionPtr> Enrol(const Attachment& attachment);
  void Seat(const SessionPtr& session);
  void Remove(const SessionPtr& session);
  void Receive(const SessionPtr& session, int link, SessionUpdate update);
  void Announce() const;
  void CheckRoadsCover(HostedSession& session, const Keyframe& keyframe);

  // hosted_map_storage.cc: the store.
  absl::Status RecoverSessions(int64_t count);
  std::vector<SessionId> DroppedSessions() const;
  absl::Status Rebuild(const std::vector<SessionId>& muted);
  absl::Status CheckWritable() const;
  void Housekeep();
  void Persist();
  void Committed(const absl::Status& status);
  void ReleaseWaiters(int64_t through_commit, const absl::Status& status);

  const std::string name_;
  const MapClaim claim_;
  const Host& host_;
  const std::shared_ptr<Strand> strand_;
  std::atomic<bool> update_requested_ = false;
  std::atomic<bool> housekeeping_ = false;
  // When the oldest live keyframe that waits came, and when one may next start a round.
  static constexpr Metrics::Clock::time_point kNever = Metrics::Clock::time_point::max();
  std::atomic<Metrics::Clock::time_point> waiting_since_ = kNever;
  std::atomic<Metrics::Clock::time_point> rested_at_{};

  mutable absl::Mutex mutex_;
  MapStatus status_ ABSL_GUARDED_BY(mutex_);
  absl::Status retirement_ ABSL_GUARDED_BY(mutex_);
  // These two change only on the strand, which so may read them without the lock.
  // The session with id n is at n - 1.
  Sessions sessions_;
  // Their order is the order in which keyframes are fed.
  std::map<SessionId, SessionPtr> open_;

  // The rest belongs to the strand.
  Journal journal_;
  std::unique_ptr<Map> estimator_;
  absl::flat_hash_map<std::string, SessionId> newest_of_vehicle_;
  std::set<SessionId> roads_checked_;
  absl::Duration grace_;
  int64_t barriers_ = 0;
  int hurried_rounds_ = 0;

  // Sessions that are not open, and have changed since the last commit.
  Sessions unsaved_;
  std::string committed_head_;
  // One commit is in progress at a time.
  int64_t commits_ = 0;
  bool committing_ = false;
  std::vector<std::pair<SessionPtr, Acknowledgement>> committing_sessions_;
  bool commit_wanted_ = false;
  bool leaving_ = false;
  // Each with the number of the commit that it waits for.
  std::deque<std::pair<int64_t, Done>> waiters_;
};

}  // namespace driftless::server

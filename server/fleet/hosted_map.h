// A map inside a server: the estimator on a strand of its own, and the sessions that feed it.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/status/statusor.h"
#include "absl/synchronization/mutex.h"
#include "core/geo/layers.h"
#include "core/map/map.h"
#include "server/fleet/hosted_session.h"
#include "server/fleet/strand.h"
#include "server/ops/limits.h"
#include "server/ops/telemetry.h"

namespace driftless::server {

// What a server lends to each of its maps.
struct Host {
  Limits limits;
  WorkerPool& pool;
  Telemetry& telemetry;
};

struct MapStatus {
  bool frozen = false;
  MapStatistics statistics;
  int64_t open_sessions = 0;
  int64_t sessions = 0;
  int64_t surveyed_landmarks = 0;
  // Either may be null.
  std::shared_ptr<const Projection> projection;
  std::shared_ptr<const RoadNetwork> roads;
};

// Thread-safe, but for the part that is marked for the strand.
class HostedMap : public std::enable_shared_from_this<HostedMap> {
 public:
  using Sessions = std::vector<std::shared_ptr<HostedSession>>;
  using Warnings = std::vector<std::string>;

  // `projection` may be null.
  HostedMap(std::string name, const MapOptions& options,
            std::shared_ptr<const Projection> projection, const Host& host);

  const std::string& name() const { return name_; }
  const MapOptions& options() const { return options_; }
  MapStatus status() const;

  // Gives the map a coordinate system unless it has one, and returns the one that it then has.
  std::shared_ptr<const Projection> Adopt(std::shared_ptr<const Projection> projection);

  // Gives the session its id, and ends any open session of the same vehicle.
  absl::StatusOr<std::shared_ptr<HostedSession>> Open(SessionInfo info, bool lockstep,
                                                      Interrupt interrupt);
  void Close(HostedSession& session);

  // Ends the open sessions with `why`, and refuses new ones with it.
  void Retire(const absl::Status& why);
  // OK until the map is retired.
  absl::Status retirement() const;

  absl::StatusOr<std::shared_ptr<HostedSession>> FindSession(SessionId id) const;
  // Both are in order of id.
  Sessions SessionsAfter(int64_t id, int at_most) const;
  Sessions OpenSessions() const;

  // Has the map take the live sessions' keyframes soon. Requests made meanwhile count as one.
  void RequestUpdate();

  // Runs a session's task on the strand, after any update that has been requested.
  void Post(Task task, Handoff handoff);
  // The same for an operator's call. ResourceExhausted if too many are waiting.
  absl::Status TryPost(Task task);

  // For the strand only.
  void Settle(bool optimize);
  void SetFrozen(bool frozen);
  absl::Status DropSession(HostedSession& session);
  absl::StatusOr<Warnings> LoadLandmarks(std::span<const LayerFile> files);
  absl::StatusOr<Warnings> LoadRoads(std::span<const LayerFile> files, RoadProfile profile,
                                     const RoadOptions& options);
  // For reading: a change made through this would not reach the sessions.
  Map& estimator() { return estimator_; }

 private:
  void CatchUp();
  void Enrol();
  bool Feed(bool with_lockstep);
  void Solve(bool optimize = false);
  template <typename Read>
  auto ReadLayer(const Read& read) -> decltype(read(nullptr));

  const std::string name_;
  const MapOptions options_;
  const Host host_;
  const std::shared_ptr<Strand> strand_;
  std::atomic<bool> update_requested_ = false;

  mutable absl::Mutex mutex_;
  MapStatus status_ ABSL_GUARDED_BY(mutex_);
  absl::Status retirement_ ABSL_GUARDED_BY(mutex_);
  // The session with id n is at n - 1.
  Sessions sessions_ ABSL_GUARDED_BY(mutex_);
  std::map<SessionId, std::shared_ptr<HostedSession>> open_ ABSL_GUARDED_BY(mutex_);
  absl::flat_hash_map<std::string, SessionId> open_by_vehicle_ ABSL_GUARDED_BY(mutex_);

  // The rest belongs to the strand.
  Map estimator_;
  // How many of `sessions_` the estimator has been told of, and those of them that it has not seen
  // end. Their order is the order in which keyframes are fed.
  int64_t enrolled_ = 0;
  std::map<SessionId, std::shared_ptr<HostedSession>> members_;
};

}  // namespace driftless::server

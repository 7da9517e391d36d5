// What a server lends to each of its maps and sessions.
#pragma once

#include <chrono>
#include <map>
#include <memory>
#include <string>

#include "absl/synchronization/mutex.h"
#include "core/geo/projection.h"
#include "server/ops/limits.h"
#include "server/ops/telemetry.h"
#include "server/revisions/revision_cache.h"
#include "server/runtime/overload.h"
#include "server/runtime/worker_pool.h"
#include "server/store/committer.h"

namespace driftless::server {

// A clock for intervals, which nobody can set.
inline absl::Time SteadyNow() {
  return absl::UnixEpoch() + absl::FromChrono(std::chrono::steady_clock::now().time_since_epoch());
}

// Coordinate systems by name. Each is slow to load, so all sessions share one. Thread-safe.
class Projections {
 public:
  // Null for the empty name.
  absl::StatusOr<std::shared_ptr<const Projection>> Named(const std::string& name) {
    if (name.empty()) return nullptr;
    const absl::MutexLock lock(&mutex_);
    if (const auto known = known_.find(name); known != known_.end()) return known->second;
    auto loaded = Projection::Named(name);
    if (loaded.ok()) known_[name] = *loaded;
    return loaded;
  }

 private:
  absl::Mutex mutex_;
  std::map<std::string, std::shared_ptr<const Projection>> known_ ABSL_GUARDED_BY(mutex_);
};

struct Host {
  Limits limits;
  // How often a session is saved. Its map is saved four times as often.
  absl::Duration checkpoint_interval;
  WorkerPool& pool;
  // For whatever waits on the store, so that no worker has to.
  WorkerPool& io_pool;
  // For what may take minutes.
  WorkerPool& background;
  Store& store;
  Committer& committer;
  RevisionCaches& revisions;
  Projections& projections;
  Telemetry& telemetry;
  Overload& overload;
};

inline absl::Status OnlyACopy() {
  return absl::FailedPreconditionError("this server follows the fleet's; change the map there");
}

inline absl::Status ShuttingDown() { return absl::UnavailableError("the server is shutting down"); }

}  // namespace driftless::server

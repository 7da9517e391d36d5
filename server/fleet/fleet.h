// All the maps of one server, by name, and the threads that they share.
#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/synchronization/mutex.h"
#include "server/fleet/hosted_map.h"
#include "server/fleet/worker_pool.h"

namespace driftless::server {

// Thread-safe. Names have been checked by the caller.
class Fleet {
 public:
  using MapOrError = absl::StatusOr<std::shared_ptr<HostedMap>>;

  Fleet(const Limits& limits, int threads, Telemetry* telemetry);
  ~Fleet();

  const Host& host() const { return host_; }

  // `projection` may be null. AlreadyExists if the name is taken.
  MapOrError Create(const std::string& name, const MapOptions& options,
                    std::shared_ptr<const Projection> projection);
  MapOrError Find(const std::string& name) const;
  // A new map has the default options.
  MapOrError FindOrCreate(const std::string& name);
  // In order of name.
  std::vector<std::shared_ptr<HostedMap>> MapsAfter(const std::string& name, int at_most) const;

  // FailedPrecondition if the map has open sessions, unless `force` is set.
  absl::Status Delete(const std::string& name, bool force);

  // Ends every session with Unavailable, and refuses new maps and sessions.
  void Close();

  Census TakeCensus() const;

 private:
  MapOrError Insert(const std::string& name, const MapOptions& options,
                    std::shared_ptr<const Projection> projection)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  WorkerPool pool_;
  const Host host_;
  mutable absl::Mutex mutex_;
  std::map<std::string, std::shared_ptr<HostedMap>> maps_ ABSL_GUARDED_BY(mutex_);
  bool closed_ ABSL_GUARDED_BY(mutex_) = false;
};

}  // namespace driftless::server

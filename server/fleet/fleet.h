// The maps that one server owns, the sessions that run on it, and the threads that they share.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/synchronization/mutex.h"
#include "server/fleet/backup_reader.h"
#include "server/maps/hosted_map.h"
#include "server/ops/ticker.h"
#include "server/sessions/live_session.h"

namespace driftless::server {

struct FleetOptions {
  Limits limits;
  int threads = 0;
  absl::Duration checkpoint_interval;
};

// Thread-safe. Names have been checked by the caller. What uses the store may block, and belongs on
// the I/O pool.
class Fleet {
 public:
  using MapOrError = absl::StatusOr<std::shared_ptr<HostedMap>>;

  Fleet(const FleetOptions& options, Store* store, Telemetry* telemetry);
  ~Fleet();

  const Host& host() const { return host_; }

  // Makes this one of several replicas, before any other call. `dial` reaches a map that another
  // owns, and fails with NotFound for one that does not exist.
  void JoinCluster(Dial dial) { dial_peer_ = std::move(dial); }

  // Where clients reach this replica. It is set before any map is, and is empty outside a cluster.
  const std::string& address() const { return address_; }
  void set_address(std::string address) { address_ = std::move(address); }

  // Claims a stored map and reads it. One that is damaged is kept, to refuse every call with that.
  absl::Status Load(const StoredMap& stored);
  // AlreadyExists if the name is taken.
  MapOrError Create(const std::string& name, MapHead head);
  // The same, unless it is to `replace` that map. A file that gives a damaged map changes nothing.
  MapOrError FinishImport(const std::string& name, BackupReader& reader, bool replace);
  // FailedPrecondition if the map has open sessions.
  MapOrError Rename(const std::string& name, const std::string& new_name);
  // FailedPrecondition if the map has open sessions, unless `force` is set.
  absl::Status Delete(const std::string& name, bool force);
  // Stores all that a map has, and lets go of it.
  absl::Status HandOver(const std::shared_ptr<HostedMap>& map, const absl::Status& why);
  // Lets go of a map that is no longer this server's to store.
  void Evict(const std::shared_ptr<HostedMap>& map, const absl::Status& why);

  // These do not block. In a cluster, a map that is not here is Unavailable.
  MapOrError Find(const std::string& name) const;
  // In order of name.
  std::vector<std::shared_ptr<HostedMap>> Maps() const;
  // Whether the map is here, or is being read, made or deleted here.
  bool Has(const std::string& name) const;
  std::shared_ptr<LiveSession> NewSession(Interrupt interrupt);
  Census TakeCensus() const;

  // Refuses new maps and sessions, ends every stream with Unavailable, and waits a little for them.
  void CloseStreams();

 private:
  class Reservation;

  absl::StatusOr<std::shared_ptr<Uplink>> DialMap(const Attachment& attachment,
                                                  const std::shared_ptr<Downlink>& downlink);
  absl::Status CheckRoomFor(const std::string& name) const;
  absl::Status StoreAndEvict(const std::shared_ptr<HostedMap>& map, const absl::Status& why);
  MapOrError Insert(const std::string& name, const MapClaim& claim);
  std::vector<std::shared_ptr<LiveSession>> LiveSessions();
  void Tick();

  WorkerPool pool_;
  WorkerPool io_pool_;
  WorkerPool background_;
  Committer committer_;
  RevisionCaches revisions_;
  Projections projections_;
  Overload overload_{&pool_};
  const Host host_;
  Dial dial_peer_;
  std::string address_;

  mutable absl::Mutex mutex_;
  std::map<std::string, std::shared_ptr<HostedMap>> maps_ ABSL_GUARDED_BY(mutex_);
  std::set<std::string> reserved_ ABSL_GUARDED_BY(mutex_);
  std::vector<std::weak_ptr<LiveSession>> sessions_ ABSL_GUARDED_BY(mutex_);
  bool closed_ ABSL_GUARDED_BY(mutex_) = false;

  absl::Time last_commit_round_;
  std::optional<Ticker> ticker_;
};

}  // namespace driftless::server

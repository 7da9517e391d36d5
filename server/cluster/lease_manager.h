// Keeps this replica's lease, and its fair share of the maps. PostgreSQL decides every contest.
#pragma once

#include <atomic>
#include <map>
#include <optional>
#include <set>
#include <string>

#include "server/cluster/peers.h"
#include "server/fleet/fleet.h"

namespace driftless::server {

class LeaseManager {
 public:
  LeaseManager(SharedStore* store, Fleet* fleet, Peers* peers, absl::Duration lease);
  // Gives the lease up.
  ~LeaseManager();

  absl::Status Join(Replica self);

  // Unavailable, with the cause, from when the database fails until the lease is renewed again.
  absl::Status health() const;

  // Takes no more maps. Returns whether another replica could.
  bool Drain();
  // Stores every map and releases it.
  void HandOverAll();

 private:
  absl::Status Step();
  void SetHealth(const absl::Status& status);
  void DropLapsed(const Directory& directory);
  void Balance(const Directory& directory);
  void HandOver(const std::shared_ptr<HostedMap>& map);
  // Runs `move` beside the stepping, which has a lease to keep.
  void Move(const std::string& map, Task move);

  SharedStore& store_;
  Fleet& fleet_;
  Peers& peers_;
  const absl::Duration lease_;
  std::atomic<bool> draining_ = false;
  std::atomic<bool> has_successor_ = false;

  // Held for a step.
  absl::Mutex stepping_;
  Replica self_ ABSL_GUARDED_BY(stepping_);
  absl::Time renewed_ ABSL_GUARDED_BY(stepping_) = absl::InfinitePast();
  absl::Time last_failure_ ABSL_GUARDED_BY(stepping_) = absl::InfinitePast();
  std::optional<absl::Time> ownerless_since_ ABSL_GUARDED_BY(stepping_);

  mutable absl::Mutex mutex_;
  absl::Status health_ ABSL_GUARDED_BY(mutex_);
  std::set<std::string> moving_ ABSL_GUARDED_BY(mutex_);
  WorkerPool movers_{WorkerPool::kMinThreads, /*with_round_threads=*/false};
  std::optional<Ticker> ticker_;
};

}  // namespace driftless::server

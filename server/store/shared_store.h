// A store that several replicas use at once. It also decides which of them owns each map: a replica
// holds a lease, and a map whose owner's lease has run out may be claimed by another.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/time/time.h"
#include "server/store/store.h"

namespace driftless::server {

// Whoever can read the store is trusted, so it is where replicas learn to trust each other.
struct Replica {
  // Of one run of one process.
  std::string id;
  // Where clients reach it, and where other replicas do.
  std::string address;
  std::string peer_address;
  // What it shows to other replicas, as PEM, and what they must show to it.
  std::string certificate;
  std::string secret;
  // It is about to stop, and takes no maps.
  bool draining = false;
};

struct Ownership {
  StoredMap map;
  int64_t fence = 0;
  // Empty unless that replica's lease holds.
  std::string owner;
};

struct Directory {
  // Those whose leases hold.
  std::vector<Replica> replicas;
  std::vector<Ownership> maps;
};

// A map that this replica creates or claims is owned by it.
class SharedStore : public Store {
 public:
  virtual const std::string& replica_id() const = 0;
  // This machine's address on the way to the store, or empty if it has none.
  virtual std::string local_host() const = 0;

  // Takes or extends this replica's lease, by the store's clock.
  virtual absl::Status Renew(const Replica& self, absl::Duration lease) = 0;
  virtual absl::StatusOr<Directory> ReadDirectory() = 0;
  // The id of the replica that owns a map, or empty if none does. NotFound if there is no such map.
  virtual absl::StatusOr<std::string> OwnerOf(const std::string& map) = 0;
  // Leaves the map for another replica to claim.
  virtual absl::Status Release(const MapClaim& map) = 0;
};

// Makes the tables if the database lacks them. InvalidArgument for a malformed URL, and
// FailedPrecondition if a newer release wrote the tables, or an earlier one is still using them.
absl::StatusOr<std::unique_ptr<SharedStore>> OpenPostgresStore(const std::string& url);

}  // namespace driftless::server

// What makes a server one replica of several: the port on which the others reach it, its way to
// their maps, and its share of the maps.
#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/fleet/fleet.h"
#include "server/ops/address.h"
#include "server/ops/gate.h"
#include "server/store/shared_store.h"

namespace grpc {
class Service;
}

namespace driftless::server {

// All that it is given must outlive it.
class Cluster {
 public:
  Cluster(SharedStore* store, Fleet* fleet, const Gate* gate, absl::Duration lease);
  ~Cluster();

  // What to serve to clients in place of `own`, this replica's service of that full name.
  grpc::Service* Share(const std::string& name, grpc::Service* own);

  // Serves the shared services to the others and takes a lease. `address` is where clients reach
  // this replica. Returns the address at which the others do.
  absl::StatusOr<std::string> Join(const Address& address, Address peer_listen);

  // Between Join and Leave: an error while this replica cannot write to the database.
  absl::Status health() const;

  // Hands the maps over while the streams go on, if another replica can take them. Then ends the
  // streams, and stores and releases whatever is left.
  void Leave();

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace driftless::server

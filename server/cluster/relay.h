// A service about maps, as clients see it in a cluster. Each call is passed on, message by message,
// to the replica that owns its map, which checks the caller's token as it would any other.
#pragma once

#include <grpcpp/impl/service_type.h>

#include <memory>
#include <string>

#include "server/cluster/peers.h"
#include "server/ops/gate.h"
#include "server/runtime/host.h"

namespace driftless::server {

// By its full name.
std::unique_ptr<grpc::Service> MakeRelay(const std::string& service, Peers* peers, const Gate* gate,
                                         const Host* host);

}  // namespace driftless::server

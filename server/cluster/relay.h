// The Maps service as clients see it in a cluster. Each call is passed on, message by message, to
// the replica that owns its map, which checks the caller's token as it would any other.
#pragma once

#include <grpcpp/impl/service_type.h>

#include <memory>

#include "server/cluster/peers.h"
#include "server/ops/gate.h"
#include "server/runtime/host.h"

namespace driftless::server {

std::unique_ptr<grpc::Service> MakeMapsRelay(Peers* peers, const Gate* gate, const Host* host);

}  // namespace driftless::server

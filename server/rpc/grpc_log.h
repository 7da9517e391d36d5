// What the gRPC library has to say, as lines of our own log.
#pragma once

#include "server/ops/log.h"

namespace driftless::server {

// For the whole process, before gRPC is first used. A failed handshake is given its cause, and a
// message that repeats is logged once a minute. It does nothing if GRPC_VERBOSITY is set.
void RouteGrpcLog(LogLevel least);

}  // namespace driftless::server

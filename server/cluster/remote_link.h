// A session's link to a map on another replica: one gRPC stream, whose messages are archives.
#pragma once

#include <grpcpp/generic/async_generic_service.h>

#include <memory>

#include "server/cluster/peers.h"
#include "server/fleet/fleet.h"

namespace driftless::server {

std::shared_ptr<Uplink> DialPeer(std::shared_ptr<Peer> owner, const Attachment& attachment,
                                 std::shared_ptr<Downlink> downlink);

// The owner's end.
std::unique_ptr<grpc::CallbackGenericService> MakeLinkService(Fleet* fleet);

}  // namespace driftless::server

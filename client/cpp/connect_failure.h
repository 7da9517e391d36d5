// Why a server could not be reached.
#pragma once

#include <memory>
#include <string>

namespace grpc {
class Channel;
}

namespace driftless::client {

// For a channel that has failed to connect: the cause, in words. It takes a second at most.
std::string ConnectFailure(const std::shared_ptr<grpc::Channel>& channel, bool uses_tls);

}  // namespace driftless::client

// The gRPC port that clients use.
#pragma once

#include <memory>
#include <span>

#include "absl/status/statusor.h"
#include "server/ops/address.h"
#include "server/ops/tls.h"

namespace grpc {
class Server;
class Service;
}  // namespace grpc

namespace driftless::server {

// With reflection, and health checking for the whole server and by each service's name. Sets the
// port of `address` to the one that was bound.
absl::StatusOr<std::unique_ptr<grpc::Server>> OpenPublicPort(
    Address& address, const TlsFiles& tls, std::span<grpc::Service* const> services);

}  // namespace driftless::server

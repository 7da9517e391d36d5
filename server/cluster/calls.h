// How a gRPC call begins and ends, whether this replica serves it or passes it on.
#pragma once

#include <string>

#include "absl/status/status.h"
#include "server/runtime/host.h"

namespace grpc {
class CallbackServerContext;
class Status;
}  // namespace grpc

namespace driftless::server {

// The header of that name, or empty.
std::string AuthorizationOf(const grpc::CallbackServerContext& context);

// The message of a BadField error gets its field in front.
grpc::Status ToGrpc(const absl::Status& status);

// The same, and counts how the call has ended.
grpc::Status Conclude(const Host& host, const absl::Status& status);

}  // namespace driftless::server

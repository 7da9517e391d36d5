// The gRPC services of driftless.v1. The fleet and the gate must outlive them.
#pragma once

#include <memory>

#include "absl/status/status.h"
#include "server/fleet/fleet.h"
#include "server/ops/gate.h"

namespace grpc {
class CallbackServerContext;
class Service;
class Status;
}  // namespace grpc

namespace driftless::server {

std::unique_ptr<grpc::Service> MakeLocalizationService(Fleet* fleet, const Gate* gate);
std::unique_ptr<grpc::Service> MakeMapsService(Fleet* fleet, const Gate* gate);

Caller CallerOf(const grpc::CallbackServerContext& context, const Gate& gate);

// Counts how a call has ended. The message of a BadField error gets its field in front.
grpc::Status Conclude(const Host& host, const absl::Status& status);

}  // namespace driftless::server

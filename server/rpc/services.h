// The gRPC services. The fleet and the gate must outlive them.
#pragma once

#include <memory>

#include "server/cluster/calls.h"
#include "server/fleet/fleet.h"
#include "server/ops/gate.h"

namespace grpc {
class Service;
}  // namespace grpc

namespace driftless::server {

std::unique_ptr<grpc::Service> MakeLocalizationService(Fleet* fleet, const Gate* gate);
std::unique_ptr<grpc::Service> MakeMapsService(Fleet* fleet, const Gate* gate);
std::unique_ptr<grpc::Service> MakeFollowService(Fleet* fleet, const Gate* gate);

inline Caller CallerOf(const grpc::CallbackServerContext& context, const Gate& gate) {
  return gate.Identify(AuthorizationOf(context));
}

}  // namespace driftless::server

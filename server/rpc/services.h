// The gRPC services of driftless.v1. The fleet must outlive them.
#pragma once

#include <memory>

#include "absl/status/status.h"
#include "server/fleet/fleet.h"

namespace grpc {
class Service;
class Status;
}  // namespace grpc

namespace driftless::server {

std::unique_ptr<grpc::Service> MakeLocalizationService(Fleet* fleet);
std::unique_ptr<grpc::Service> MakeMapsService(Fleet* fleet);

// The message of a BadField error gets its field in front.
grpc::Status ToGrpc(const absl::Status& status);

}  // namespace driftless::server

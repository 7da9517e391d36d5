#include "server/cluster/calls.h"

#include <grpcpp/server_context.h>

#include "absl/strings/str_cat.h"
#include "core/geometry/status.h"

namespace driftless::server {

std::string AuthorizationOf(const grpc::CallbackServerContext& context) {
  const auto header = context.client_metadata().find("authorization");
  if (header == context.client_metadata().end()) return "";
  return {header->second.data(), header->second.size()};
}

grpc::Status ToGrpc(const absl::Status& status) {
  // gRPC refuses a status whose message, once escaped, passes 8 KiB.
  constexpr size_t kMaxStatusBytes = 2'000;
  const std::string field = FieldOf(status);
  return {
      static_cast<grpc::StatusCode>(status.code()),
      absl::StrCat(field, field.empty() ? "" : ": ", status.message().substr(0, kMaxStatusBytes))};
}

grpc::Status Conclude(const Host& host, const absl::Status& status) {
  host.telemetry.metrics.CountFailedCall(status);
  return ToGrpc(status);
}

}  // namespace driftless::server

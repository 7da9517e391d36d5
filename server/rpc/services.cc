#include "server/rpc/services.h"

#include <grpcpp/server_context.h>

#include "absl/strings/str_cat.h"
#include "core/geometry/status.h"

namespace driftless::server {

Caller CallerOf(const grpc::CallbackServerContext& context, const Gate& gate) {
  const auto header = context.client_metadata().find("authorization");
  if (header == context.client_metadata().end()) return gate.Identify("");
  return gate.Identify({header->second.data(), header->second.size()});
}

grpc::Status Conclude(const Host& host, const absl::Status& status) {
  // gRPC refuses a status whose message, once escaped, passes 8 KiB.
  constexpr size_t kMaxStatusBytes = 2'000;
  host.telemetry.metrics.CountFailedCall(status);
  const std::string field = FieldOf(status);
  return {
      static_cast<grpc::StatusCode>(status.code()),
      absl::StrCat(field, field.empty() ? "" : ": ", status.message().substr(0, kMaxStatusBytes))};
}

}  // namespace driftless::server

// gRPC's statuses as Abseil's, which share their codes.
#pragma once

#include <grpcpp/support/status.h>

#include "absl/status/status.h"
#include "absl/strings/match.h"

namespace driftless::client {

// A server that stops cancels the calls that it still has, and a proxy may reset them. Neither says
// anything against the call itself.
inline absl::Status FromGrpc(const grpc::Status& status) {
  const bool cut_off = status.error_code() == grpc::CANCELLED ||
                       (status.error_code() == grpc::INTERNAL &&
                        status.error_message().find("RST_STREAM") != std::string::npos);
  return {
      cut_off ? absl::StatusCode::kUnavailable : static_cast<absl::StatusCode>(status.error_code()),
      status.error_message()};
}

// Whether the stream was cut off without a status, as by a proxy.
inline bool IsReset(const absl::Status& status) {
  return absl::IsUnavailable(status) && absl::StrContains(status.message(), "RST_STREAM");
}

}  // namespace driftless::client

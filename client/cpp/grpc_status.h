// For the library's own files: gRPC's statuses as Abseil's.
#pragma once

#include <grpcpp/support/status.h>

#include "absl/status/status.h"

namespace driftless::client {

inline absl::Status FromGrpc(const grpc::Status& status) {
  return {static_cast<absl::StatusCode>(status.error_code()), status.error_message()};
}

}  // namespace driftless::client

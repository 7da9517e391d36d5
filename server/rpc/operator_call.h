// One call to the Maps service, as the log and the metrics see it.
#pragma once

#include <google/protobuf/message.h>
#include <grpcpp/support/status.h>

#include "server/ops/gate.h"
#include "server/runtime/host.h"

namespace driftless::server {

// Cheap to copy.
class OperatorCall {
 public:
  enum class Effect { kReads, kChanges };

  // `request` must last until the call is concluded. Its type, less "Request", names the call.
  OperatorCall(const Host* host, Caller caller, Effect effect,
               const google::protobuf::Message* request)
      : host_(host), caller_(std::move(caller)), effect_(effect), request_(request) {}

  const Host& host() const { return *host_; }
  const Caller& caller() const { return caller_; }

  // Logs a change, whether or not it was made, and any call that the token does not allow.
  grpc::Status Conclude(const absl::Status& status) const;

 private:
  const Host* host_;
  Caller caller_;
  Effect effect_;
  const google::protobuf::Message* request_;
};

}  // namespace driftless::server

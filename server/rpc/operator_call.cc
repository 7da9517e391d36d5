#include "server/rpc/operator_call.h"

#include <google/protobuf/descriptor.h>

#include "absl/strings/strip.h"
#include "server/cluster/calls.h"

namespace driftless::server {
namespace {

// A longer request is not quoted in the log.
constexpr size_t kMaxQuotedRequestBytes = 2'048;

}  // namespace

grpc::Status OperatorCall::Conclude(const absl::Status& status) const {
  if (effect_ == Effect::kChanges || IsRefusalOfAccess(status)) {
    caller_.Audit(absl::StripSuffix(request_->GetDescriptor()->name(), "Request"),
                  request_->ByteSizeLong() <= kMaxQuotedRequestBytes ? request_->ShortDebugString()
                                                                     : "(too long to quote)",
                  status);
  }
  return server::Conclude(*host_, status);
}

}  // namespace driftless::server

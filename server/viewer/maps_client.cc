#include "server/viewer/maps_client.h"

#include <grpcpp/channel.h>

namespace driftless::server {
namespace {

// A request holds one of the HTTP port's threads for at most this long.
constexpr std::chrono::seconds kRequestDeadline{20};

}  // namespace

MapsClient::MapsClient(const std::shared_ptr<grpc::Channel>& server, std::string authorization)
    : stub_(v1::Maps::NewStub(server)),
      authorization_(std::move(authorization)),
      deadline_(std::chrono::system_clock::now() + kRequestDeadline) {}

absl::Status MapsClient::ToStatus(const grpc::Status& status) {
  if (status.error_code() == grpc::DEADLINE_EXCEEDED)
    return absl::UnavailableError("the map is too busy to answer");
  return {static_cast<absl::StatusCode>(status.error_code()), status.error_message()};
}

std::unique_ptr<grpc::ClientContext> MapsClient::NewContext() const {
  auto context = std::make_unique<grpc::ClientContext>();
  context->set_deadline(deadline_);
  if (!authorization_.empty()) context->AddMetadata("authorization", authorization_);
  return context;
}

}  // namespace driftless::server

#include "client/cpp/connect_failure.h"

#include <grpcpp/channel.h>
#include <grpcpp/client_context.h>

#include <chrono>

#include "absl/strings/match.h"
#include "driftless/v1/maps.grpc.pb.h"

namespace driftless::client {

std::string ConnectFailure(const std::shared_ptr<grpc::Channel>& channel, bool uses_tls) {
  // gRPC tells why a channel is down only to a call that fails on it.
  grpc::ClientContext context;
  context.set_deadline(std::chrono::system_clock::now() + std::chrono::seconds(1));
  v1::ListMapsResponse unused;
  const grpc::Status status = v1::Maps::NewStub(channel)->ListMaps(&context, {}, &unused);
  if (status.error_code() != grpc::UNAVAILABLE) return "it did not answer in time";

  const auto says = [&](const char* words) {
    return absl::StrContains(status.error_message(), words);
  };
  if (says("Connection refused")) return "nothing listens there";
  if (says("DNS resolution failed")) return "the name is unknown";
  if (says("wrong version number")) return "it has no TLS";
  if (says("certificate verify failed")) return "its certificate is not trusted, or has expired";
  if (says("is not in peer certificate")) return "its certificate is for another name";
  if (says("Socket closed") || says("Connection reset") || says("Broken pipe")) {
    return uses_tls ? "it hung up, as it does when it needs a client certificate that it trusts"
                    : "it hung up, as it does when it needs TLS";
  }
  return status.error_message();
}

}  // namespace driftless::client

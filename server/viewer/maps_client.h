// Calls to the Maps service on behalf of one HTTP request: with its token, and within one deadline.
#pragma once

#include <grpcpp/client_context.h>

#include <chrono>
#include <memory>
#include <string>
#include <utility>

#include "absl/status/statusor.h"
#include "driftless/v1/maps.grpc.pb.h"

namespace driftless::server {

using Stub = v1::Maps::Stub;

class MapsClient {
 public:
  template <typename Request, typename Response>
  using Unary = grpc::Status (Stub::*)(grpc::ClientContext*, const Request&, Response*);
  template <typename Request, typename Response>
  using Streaming = std::unique_ptr<grpc::ClientReader<Response>> (Stub::*)(grpc::ClientContext*,
                                                                            const Request&);

  // `authorization` must be printable ASCII, as all of gRPC's metadata.
  MapsClient(const std::shared_ptr<grpc::Channel>& server, std::string authorization);

  template <typename Request, typename Response>
  absl::StatusOr<Response> Call(Unary<Request, Response> method, const Request& request) const {
    Response response;
    const grpc::Status status = (*stub_.*method)(NewContext().get(), request, &response);
    if (!status.ok()) return ToStatus(status);
    return response;
  }

  // Hands each response to `take`, until the stream ends or `take` returns false.
  template <typename Request, typename Response, typename Take>
  absl::Status Read(Streaming<Request, Response> method, const Request& request, Take take) const {
    const auto context = NewContext();
    const auto stream = (*stub_.*method)(context.get(), request);
    bool wanted = true;
    for (Response response; stream->Read(&response);) {
      if (!wanted) continue;
      wanted = take(std::as_const(response));
      if (!wanted) context->TryCancel();
    }
    const grpc::Status status = stream->Finish();
    return wanted ? ToStatus(status) : absl::OkStatus();
  }

 private:
  static absl::Status ToStatus(const grpc::Status& status);
  std::unique_ptr<grpc::ClientContext> NewContext() const;

  std::unique_ptr<Stub> stub_;
  std::string authorization_;
  std::chrono::system_clock::time_point deadline_;
};

}  // namespace driftless::server

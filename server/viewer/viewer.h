// The console on the HTTP port. It is a client of its own server's Maps service, with the
// browser's token, so it shows and changes what that token may, whichever replica has the map.
#pragma once

#include <memory>

#include "absl/functional/function_ref.h"
#include "server/ops/http_server.h"

namespace grpc {
class Channel;
}

namespace driftless::server {

// Thread-safe.
class Viewer {
 public:
  // Hears of a change that the viewer turns down itself, and so no service logs.
  using OnRefusal = absl::FunctionRef<void(const absl::Status&)>;

  explicit Viewer(std::shared_ptr<grpc::Channel> server);

  // The answer to any request, an action too.
  HttpResponse Answer(const HttpRequest& request, OnRefusal on_refusal) const;

 private:
  absl::StatusOr<HttpResponse> Route(const HttpRequest& request, OnRefusal on_refusal) const;
  absl::Status CheckMayAct(const HttpRequest& request) const;

  std::shared_ptr<grpc::Channel> server_;
};

}  // namespace driftless::server

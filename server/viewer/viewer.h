// The console on the HTTP port. It is a client of its own server's Maps service, with the
// browser's token, so it shows and changes what that token may, whichever replica has the map.
#pragma once

#include <memory>

#include "server/ops/http_server.h"

namespace grpc {
class Channel;
}

namespace driftless::server {

// Thread-safe.
class Viewer {
 public:
  explicit Viewer(std::shared_ptr<grpc::Channel> server);

  // The answer to any request, an action too.
  HttpResponse Get(const HttpRequest& request) const;

 private:
  absl::StatusOr<HttpResponse> Route(const HttpRequest& request) const;
  absl::Status CheckMayAct(const HttpRequest& request) const;

  std::shared_ptr<grpc::Channel> server_;
};

}  // namespace driftless::server

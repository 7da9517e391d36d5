// The live map on the HTTP port. It is a client of its own server's Maps service, with the
// browser's token, so it shows what that token may see, whichever replica has the map.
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

  HttpResponse Get(const HttpRequest& request) const;

 private:
  std::shared_ptr<grpc::Channel> server_;
};

}  // namespace driftless::server

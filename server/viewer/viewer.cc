#include "server/viewer/viewer.h"

#include <utility>

namespace driftless::server {

Viewer::Viewer(std::shared_ptr<grpc::Channel> server) : server_(std::move(server)) {}

HttpResponse Viewer::Get(const HttpRequest& /*request*/) const {
  return HttpResponse::FromStatus(absl::NotFoundError("there is no such page"));
}

}  // namespace driftless::server

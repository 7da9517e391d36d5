// The HTTP port: /healthz and /metrics.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <thread>

#include "absl/status/statusor.h"
#include "server/ops/address.h"

namespace httplib {
class Server;
}

namespace driftless::server {

// These are called on the HTTP server's own threads.
struct HttpPages {
  std::function<bool()> healthy;
  std::function<std::string()> metrics;
};

// Serves until it is destroyed.
class HttpServer {
 public:
  // Unavailable if the address cannot be bound.
  static absl::StatusOr<std::unique_ptr<HttpServer>> Start(Address address, const HttpPages& pages);
  ~HttpServer();

  // With the port that was bound.
  const Address& address() const { return address_; }

 private:
  HttpServer(Address address, std::unique_ptr<httplib::Server> bound);

  Address address_;
  std::unique_ptr<httplib::Server> server_;
  std::thread listener_;
};

}  // namespace driftless::server

// A whole Driftless server, for driftless-server and for programs that embed one.
#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/ops/limits.h"
#include "server/ops/log.h"

namespace driftless::server {

struct ServerOptions {
  // HOST:PORT. Port 0 takes any free one.
  std::string listen = "127.0.0.1:0";
  // The same for /healthz and /metrics, or empty for none.
  std::string http;
  // Workers. Zero means one for each core, and there are always at least two.
  int threads = 0;
  Limits limits;
  LogLevel log_level = LogLevel::kOff;
};

class Server {
 public:
  // InvalidArgument for a malformed address, and Unavailable for one that cannot be bound.
  static absl::StatusOr<std::unique_ptr<Server>> Start(const ServerOptions& options);

  // Answers the requests in progress, ends every stream with Unavailable, and stops.
  ~Server();

  // With the ports that were bound.
  std::string address() const;
  std::string http_address() const;

 private:
  struct Parts;
  explicit Server(std::unique_ptr<Parts> parts);

  std::unique_ptr<Parts> parts_;
};

}  // namespace driftless::server

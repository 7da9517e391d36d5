// A whole Driftless server, for driftless-server and for programs that embed one.
#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/follow/follow_options.h"
#include "server/ops/limits.h"
#include "server/ops/log.h"
#include "server/ops/tls.h"

namespace driftless::server {

struct ServerOptions {
  // HOST:PORT. Port 0 takes any free one.
  std::string listen = "127.0.0.1:0";
  // The same for health, metrics and the viewer, or empty for none.
  std::string http;
  // The folder of the embedded store. Empty means a temporary one, unless there is a `store`.
  std::string data;
  // The PostgreSQL URL that makes this server a replica.
  std::string store;
  // Where the other replicas reach it. Empty means any free port on the host of `listen`.
  std::string peer_listen;

  TlsFiles tls;
  // Without a file of tokens, everyone may do everything.
  std::string tokens;
  // Allows a listener beyond loopback that lacks TLS or tokens.
  bool insecure = false;

  // Workers. Zero means one for each core, and there are always at least two.
  int threads = 0;
  Limits limits;
  double checkpoint_seconds = 2;
  double lease_seconds = 4;
  LogLevel log_level = LogLevel::kOff;
  // Makes this a vehicle's own server. It cannot be a replica too.
  FollowOptions follow;
};

class Server {
 public:
  // Returns once the stored maps have been read. InvalidArgument for options that cannot be used,
  // and Unavailable for an address that cannot be bound or a store that cannot be reached.
  static absl::StatusOr<std::unique_ptr<Server>> Start(const ServerOptions& options);

  // Answers the requests in progress, ends every stream with Unavailable, stores everything, and
  // stops.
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

// Which server a vehicle's own one follows, and how.
#pragma once

#include <string>
#include <vector>

#include "client/cpp/options.h"

namespace driftless::server {

struct FollowOptions {
  // HOST:PORT, or several with commas between. Empty for a server that follows none.
  std::string server;
  std::string token;
  client::TlsOptions tls;
  // Patterns of the maps to fetch before any session asks for them.
  std::vector<std::string> maps = {"*"};
  // Between two looks for new revisions.
  double poll_seconds = 5;
};

}  // namespace driftless::server

// How a client reaches its server.
#pragma once

#include <cstddef>
#include <string>

#include "absl/time/time.h"

namespace driftless::client {

// Paths of PEM files. Giving any of them turns TLS on.
struct TlsOptions {
  bool enabled = false;
  // Empty trusts the system's authorities.
  std::string ca;
  // For a server that asks clients for a certificate.
  std::string certificate;
  std::string key;
};

struct ClientOptions {
  absl::Duration connect_timeout = absl::Seconds(5);
  // The longest wait for an answer. It allows for the optimisation of a large map: a dead link is
  // noticed within 20 s without it.
  absl::Duration timeout = absl::Minutes(10);
  // For how long a call keeps trying while the server is unavailable. With zero, nothing is tried
  // again and sessions are not resumable.
  absl::Duration retry_for = absl::Minutes(5);
  // What a session keeps of measurements that are answered and not yet durable. Past this it
  // forgets the oldest, and could then not be resumed if the server lost them.
  size_t max_kept_bytes = size_t{256} << 20;

  std::string token;
  TlsOptions tls;
};

}  // namespace driftless::client

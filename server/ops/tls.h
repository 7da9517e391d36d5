// The files that a server's TLS is made of. Both ports read them again when they change.
#pragma once

#include <string>

#include "absl/status/status.h"

struct ssl_st;

namespace driftless::server {

// Paths of PEM files.
struct TlsFiles {
  // With any intermediate certificates after it.
  std::string certificate;
  std::string key;
  // If set, a client needs a certificate that one of these has signed.
  std::string client_ca;

  bool enabled() const { return !certificate.empty(); }

  // InvalidArgument, naming the file, unless they can be used together.
  absl::Status Check() const;
  // The same, and has one connection use them as they are now.
  absl::Status LoadInto(ssl_st* connection) const;
};

}  // namespace driftless::server

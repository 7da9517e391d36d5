// Addresses to listen on.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace driftless::server {

struct Address {
  // Reads HOST:PORT, with an IPv6 host in brackets. Any other host may be in them too, so that one
  // template serves both kinds of address. InvalidArgument for anything else.
  static absl::StatusOr<Address> Parse(absl::string_view text);

  std::string ToString() const;
  // Whether only this machine can reach it.
  bool IsLoopback() const;

  // Without brackets.
  std::string host;
  // Zero asks the system for a free one.
  int port = 0;
};

// Whether this machine can make IPv6 sockets.
bool HasIpv6();

// The error for an address that could not be bound.
absl::Status CannotListen(const Address& address);

}  // namespace driftless::server

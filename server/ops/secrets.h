// Random values, hashes and certificates, from OpenSSL.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace driftless::server {

// So many bytes that nobody can guess, as hexadecimal digits.
std::string RandomHex(int bytes);
std::string Sha256Hex(absl::string_view text);

// As PEM.
struct KeyPair {
  std::string key;
  std::string certificate;
};

// A new key, with a certificate that it has signed for the host `name`, good for ten years.
absl::StatusOr<KeyPair> MakeSelfSigned(const std::string& name);

}  // namespace driftless::server

// `driftless tokens`: edits a server's file of tokens, which the server reads again by itself.
#pragma once

#include <string>
#include <vector>

#include "absl/status/status.h"

namespace driftless {

struct TokenOptions {
  std::string file;
  std::string name;
  std::string role;
  // Patterns. No map means every one. No vehicle means the token's name, or for an admin every one.
  std::vector<std::string> maps;
  std::vector<std::string> vehicles;
};

// Prints the token, and nothing else.
absl::Status RunTokensCreate(const TokenOptions& options);
absl::Status RunTokensList(const TokenOptions& options);
absl::Status RunTokensRevoke(const TokenOptions& options);

}  // namespace driftless

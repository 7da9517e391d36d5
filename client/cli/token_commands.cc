#include "client/cli/token_commands.h"

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/cli/terminal.h"
#include "core/geometry/status.h"
#include "server/ops/tokens.h"

namespace driftless {

absl::Status RunTokensCreate(const TokenOptions& options) {
  const std::optional<server::Role> role = server::RoleNamed(options.role);
  if (!role)
    return absl::InvalidArgumentError("--role must be vehicle, infrastructure, viewer or admin");
  server::Grant grant{options.name, *role, options.maps, options.vehicles};
  if (grant.maps.empty()) grant.maps = {"*"};
  if (grant.vehicles.empty() && role != server::Role::kViewer)
    grant.vehicles = {role == server::Role::kAdmin ? "*" : options.name};
  DRIFTLESS_ASSIGN_OR_RETURN(const std::string token, server::AddToken(options.file, grant));
  absl::PrintF("%s\n", token);
  return absl::OkStatus();
}

absl::Status RunTokensList(const TokenOptions& options) {
  DRIFTLESS_ASSIGN_OR_RETURN(const std::vector<server::Grant> grants,
                             server::ReadGrants(options.file));
  std::vector<std::vector<std::string>> rows = {{"NAME", "ROLE", "MAPS", "VEHICLES"}};
  for (const server::Grant& grant : grants) {
    rows.push_back({grant.name, server::RoleName(grant.role), absl::StrJoin(grant.maps, ","),
                    absl::StrJoin(grant.vehicles, ",")});
  }
  PrintColumns(rows);
  return absl::OkStatus();
}

absl::Status RunTokensRevoke(const TokenOptions& options) {
  return server::RevokeToken(options.file, options.name);
}

}  // namespace driftless

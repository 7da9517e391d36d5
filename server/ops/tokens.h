// The file of bearer tokens. It holds only their hashes, so reading it lets nobody in.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace driftless::server {

enum class Role { kVehicle, kInfrastructure, kViewer, kAdmin };

std::string RoleName(Role role);
std::optional<Role> RoleNamed(absl::string_view name);

// What one token may do. A pattern is a name, or the start of some followed by '*'.
struct Grant {
  // For people and logs. Unique in its file.
  std::string name;
  Role role = Role::kViewer;
  // Patterns of the maps that it may use, and of the vehicles that it may write as.
  std::vector<std::string> maps;
  std::vector<std::string> vehicles;
  std::string sha256;
};

bool MatchesAny(const std::vector<std::string>& patterns, absl::string_view name);

// NotFound if there is no such file. Any other error names the file and what is wrong in it.
absl::StatusOr<std::vector<Grant>> ReadGrants(const std::string& path);

// These replace the file in one step, so a server never reads half of it.
// Returns the new token, which is kept nowhere. AlreadyExists if the grant's name is taken.
absl::StatusOr<std::string> AddToken(const std::string& path, Grant grant);
absl::Status RevokeToken(const std::string& path, const std::string& name);

}  // namespace driftless::server

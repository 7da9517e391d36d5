#include "server/ops/tokens.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <fstream>
#include <nlohmann/json.hpp>

#include "absl/cleanup/cleanup.h"
#include "absl/functional/function_ref.h"
#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "core/geometry/status.h"
#include "server/ops/secrets.h"

namespace driftless::server {
namespace {

using Json = nlohmann::ordered_json;

constexpr std::array<absl::string_view, 4> kRoleNames = {"vehicle", "infrastructure", "viewer",
                                                         "admin"};
constexpr int kTokensVersion = 1;
constexpr int kTokenBytes = 32;
constexpr size_t kSha256Digits = 64;

absl::Status CheckGrant(const Grant& grant) {
  const auto bad = [&](absl::string_view why) {
    return absl::InvalidArgumentError(absl::StrCat("token \"", grant.name, "\" ", why));
  };
  if (grant.name.empty()) return bad("needs a name");
  if (grant.maps.empty()) return bad("needs at least one map, or *");
  if (grant.vehicles.empty() &&
      (grant.role == Role::kVehicle || grant.role == Role::kInfrastructure)) {
    return bad("needs at least one vehicle to write as");
  }
  if (grant.sha256.size() != kSha256Digits ||
      !std::ranges::all_of(grant.sha256, absl::ascii_isxdigit)) {
    return bad("needs a sha256 of 64 hexadecimal digits");
  }
  return absl::OkStatus();
}

// Throws what the JSON library throws.
absl::StatusOr<std::vector<Grant>> ParseGrants(std::istream& text) {
  const Json file = Json::parse(text);
  if (file.at("version") != kTokensVersion) {
    return absl::InvalidArgumentError(absl::StrCat("has version ", file.at("version").dump(),
                                                   ", and this release reads version ",
                                                   kTokensVersion));
  }
  std::vector<Grant> grants;
  for (const Json& entry : file.at("tokens")) {
    const std::optional<Role> role = RoleNamed(entry.at("role").get<std::string>());
    if (!role) return absl::InvalidArgumentError("has the unknown role " + entry.at("role").dump());
    grants.push_back({entry.at("name"), *role, entry.at("maps"), entry.at("vehicles"),
                      absl::AsciiStrToLower(entry.at("sha256").get<std::string>())});
    constexpr size_t kKeys = 5;
    if (entry.size() > kKeys)
      return absl::InvalidArgumentError("has an unknown key in token " + entry.at("name").dump());
    DRIFTLESS_RETURN_IF_ERROR(CheckGrant(grants.back()));
  }
  return grants;
}

absl::Status WriteGrants(const std::string& path, const std::vector<Grant>& grants) {
  Json file = {{"version", kTokensVersion}, {"tokens", Json::array()}};
  for (const Grant& grant : grants) {
    file["tokens"].push_back({{"name", grant.name},
                              {"role", RoleName(grant.role)},
                              {"maps", grant.maps},
                              {"vehicles", grant.vehicles},
                              {"sha256", grant.sha256}});
  }
  const std::string draft = path + ".new";
  std::ofstream out(draft);
  out << file.dump(2, ' ', false, Json::error_handler_t::replace) << '\n';
  out.close();
  std::error_code error(out ? 0 : errno, std::generic_category());
  if (std::error_code absent; !error && std::filesystem::exists(path, absent)) {
    std::filesystem::permissions(draft, std::filesystem::status(path, absent).permissions(), error);
  }
  if (!error) std::filesystem::rename(draft, path, error);
  return error ? absl::UnknownError(absl::StrCat(path, ": cannot be written: ", error.message()))
               : absl::OkStatus();
}

// Two commands that run at once take turns, by a lock on the file's folder.
absl::Status EditGrants(const std::string& path,
                        absl::FunctionRef<absl::Status(std::vector<Grant>&)> edit) {
  const int folder =
      open((std::filesystem::path(path).parent_path() / ".").c_str(), O_RDONLY | O_CLOEXEC);
  const absl::Cleanup unlock = [folder] { close(folder); };
  flock(folder, LOCK_EX);
  absl::StatusOr<std::vector<Grant>> grants = ReadGrants(path);
  if (absl::IsNotFound(grants.status())) grants.emplace();
  DRIFTLESS_RETURN_IF_ERROR(grants.status());
  DRIFTLESS_RETURN_IF_ERROR(edit(*grants));
  return WriteGrants(path, *grants);
}

}  // namespace

std::string RoleName(Role role) { return std::string{kRoleNames.at(static_cast<int>(role))}; }

std::optional<Role> RoleNamed(absl::string_view name) {
  const auto* const found = std::ranges::find(kRoleNames, name);
  if (found == kRoleNames.end()) return std::nullopt;
  return static_cast<Role>(found - kRoleNames.begin());
}

bool MatchesAny(const std::vector<std::string>& patterns, absl::string_view name) {
  return std::ranges::any_of(patterns, [&](absl::string_view pattern) {
    return absl::ConsumeSuffix(&pattern, "*") ? absl::StartsWith(name, pattern) : name == pattern;
  });
}

absl::StatusOr<std::vector<Grant>> ReadGrants(const std::string& path) {
  std::ifstream text(path);
  if (!text) {
    return absl::Status(errno == ENOENT ? absl::StatusCode::kNotFound : absl::StatusCode::kUnknown,
                        absl::StrCat(path, ": ", std::generic_category().message(errno)));
  }
  try {
    auto grants = ParseGrants(text);
    if (grants.ok()) return grants;
    return absl::InvalidArgumentError(absl::StrCat(path, ": ", grants.status().message()));
  } catch (const std::exception& error) {
    return absl::InvalidArgumentError(absl::StrCat(path, ": is not a token file: ", error.what()));
  }
}

absl::StatusOr<std::string> AddToken(const std::string& path, Grant grant) {
  // The prefix lets scanners of secrets recognise one.
  std::string token = "driftless_" + RandomHex(kTokenBytes);
  grant.sha256 = Sha256Hex(token);
  DRIFTLESS_RETURN_IF_ERROR(CheckGrant(grant));
  DRIFTLESS_RETURN_IF_ERROR(EditGrants(path, [&](std::vector<Grant>& grants) {
    if (std::ranges::find(grants, grant.name, &Grant::name) != grants.end()) {
      return absl::AlreadyExistsError(
          absl::StrCat(path, ": has a token \"", grant.name, "\" already"));
    }
    grants.push_back(grant);
    return absl::OkStatus();
  }));
  return token;
}

absl::Status RevokeToken(const std::string& path, const std::string& name) {
  return EditGrants(path, [&](std::vector<Grant>& grants) {
    if (std::erase_if(grants, [&](const Grant& grant) { return grant.name == name; }) > 0)
      return absl::OkStatus();
    return absl::NotFoundError(absl::StrCat(path, ": has no token \"", name, "\""));
  });
}

}  // namespace driftless::server

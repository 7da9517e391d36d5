#include "server/ops/gate.h"

#include <sys/stat.h>

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "core/geometry/status.h"
#include "server/ops/secrets.h"

namespace driftless::server {
namespace {

// Anyone who reaches a port can be refused, and must not fill the disk by it.
constexpr int kStrangersLoggedPerSecond = 10;

bool HasRight(Role role, Right right) {
  return role == Role::kAdmin || right == Right::kConnect || right == Right::kReadMap ||
         (role == Role::kVehicle && right == Right::kDrive) ||
         (role == Role::kInfrastructure && right == Right::kStation) ||
         (role == Role::kViewer && right == Right::kView);
}

std::string StampOf(const std::string& path) {
  struct stat file {};
  if (stat(path.c_str(), &file) != 0) return "";
  return absl::StrCat(file.st_ino, " ", file.st_size, " ", file.st_ctim.tv_sec, ".",
                      file.st_ctim.tv_nsec);
}

std::string TokenIn(absl::string_view authorization) {
  const size_t space = authorization.find(' ');
  if (space == absl::string_view::npos) return "";
  const absl::string_view scheme = authorization.substr(0, space);
  const absl::string_view rest = absl::StripAsciiWhitespace(authorization.substr(space));
  if (absl::EqualsIgnoreCase(scheme, "bearer")) return std::string{rest};
  std::string pair;
  if (!absl::EqualsIgnoreCase(scheme, "basic") || !absl::Base64Unescape(rest, &pair)) return "";
  return pair.substr(pair.find(':') + 1);
}

}  // namespace

absl::Status Caller::May(Right right) const { return Check(right, nullptr, nullptr); }

absl::Status Caller::May(Right right, absl::string_view map) const {
  return Check(right, &map, nullptr);
}

absl::Status Caller::May(Right right, absl::string_view map, absl::string_view vehicle) const {
  return Check(right, &map, &vehicle);
}

absl::Status Caller::Check(Right right, const absl::string_view* map,
                           const absl::string_view* vehicle) const {
  if (gate_->path_.empty()) return absl::OkStatus();
  if (sha256_.empty()) return absl::UnauthenticatedError("this server needs a bearer token");
  const absl::ReaderMutexLock lock(&gate_->mutex_);
  const auto found = gate_->grants_.find(sha256_);
  if (found == gate_->grants_.end())
    return absl::UnauthenticatedError("the token is not known, or has been revoked");
  const Grant& grant = found->second;
  const auto denied = [&](absl::string_view why) {
    return absl::PermissionDeniedError(absl::StrCat("token \"", grant.name, "\" ", why));
  };
  if (!HasRight(grant.role, right))
    return denied(absl::StrCat("has the role ", RoleName(grant.role), ", which may not do this"));
  if (map != nullptr && !MatchesAny(grant.maps, *map)) return denied("is not for this map");
  if (vehicle != nullptr && !MatchesAny(grant.vehicles, *vehicle))
    return denied("is not for this vehicle");
  return absl::OkStatus();
}

void Caller::Audit(absl::string_view call, absl::string_view request,
                   const absl::Status& outcome) const {
  absl::ReleasableMutexLock lock(&gate_->mutex_);
  const auto grant = gate_->grants_.find(sha256_);
  const std::string name = grant == gate_->grants_.end() ? "" : grant->second.name;
  int64_t unlogged = 0;
  if (name.empty() && IsRefusalOfAccess(outcome)) {
    const int64_t second = absl::ToUnixSeconds(absl::Now());
    if (std::exchange(gate_->strangers_second_, second) != second) gate_->strangers_ = 0;
    if (++gate_->strangers_ > kStrangersLoggedPerSecond) {
      ++gate_->strangers_unlogged_;
      return;
    }
    unlogged = std::exchange(gate_->strangers_unlogged_, 0);
  }
  lock.Release();
  const Logger& log = gate_->log_;
  if (unlogged > 0) log.Write(LogLevel::kWarning, "refusals not logged", {{"count", unlogged}});
  if (outcome.ok())
    return log.Write(LogLevel::kInfo, "change made",
                     {{"token", name}, {"call", call}, {"request", request}});
  constexpr size_t kMaxDetailBytes = 500;
  const std::string field = FieldOf(outcome);
  std::string detail =
      absl::StrCat(field, field.empty() ? "" : ": ", outcome.message().substr(0, kMaxDetailBytes));
  // It may quote a file, and the log has to stay UTF-8.
  std::ranges::replace_if(
      detail, [](char c) { return !absl::ascii_isprint(c); }, '?');
  log.Write(LogLevel::kWarning, "call refused",
            {{"token", name}, {"call", call}, {"request", request}, {"detail", detail}});
}

absl::Status Gate::Load() {
  if (path_.empty()) return absl::OkStatus();
  stamp_ = StampOf(path_);
  DRIFTLESS_ASSIGN_OR_RETURN(const std::vector<Grant> grants, ReadGrants(path_));
  const absl::MutexLock lock(&mutex_);
  grants_.clear();
  for (const Grant& grant : grants) grants_[grant.sha256] = grant;
  return absl::OkStatus();
}

void Gate::Refresh() {
  if (path_.empty() || StampOf(path_) == stamp_) return;
  const absl::Status loaded = Load();
  if (loaded.ok()) return log_.Write(LogLevel::kInfo, "tokens reloaded");
  log_.Write(LogLevel::kError, "tokens kept as they were", {{"detail", loaded.message()}});
}

Caller Gate::Identify(absl::string_view authorization) const {
  const std::string token = TokenIn(authorization);
  return {this, token.empty() ? "" : Sha256Hex(token)};
}

}  // namespace driftless::server

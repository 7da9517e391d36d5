// Decides what a caller may do, by the token that it shows.
#pragma once

#include <string>

#include "absl/container/flat_hash_map.h"
#include "absl/status/statusor.h"
#include "absl/synchronization/mutex.h"
#include "server/ops/log.h"
#include "server/ops/tokens.h"

namespace driftless::server {

enum class Right {
  // Any valid token has this one.
  kConnect,
  // To run a vehicle's session, and a roadside sensor's.
  kDrive,
  kStation,
  // To read what a vehicle needs of a map: its description, its picture and its revisions.
  kReadMap,
  kView,
  kAdminister,
};

inline bool IsRefusalOfAccess(const absl::Status& status) {
  return absl::IsUnauthenticated(status) || absl::IsPermissionDenied(status);
}

class Gate;

// Whoever showed one token. Each answer follows the token file as it is at that moment:
// Unauthenticated for a token that is not in it, and PermissionDenied for one that is not enough.
class Caller {
 public:
  absl::Status May(Right right) const;
  absl::Status May(Right right, absl::string_view map) const;
  absl::Status May(Right right, absl::string_view map, absl::string_view vehicle) const;

  // Logs a change that it has made, or a call that has failed, under the token's name. That is
  // empty without a valid token, and of such lines only a few a second are written.
  void Audit(absl::string_view call, absl::string_view request, const absl::Status& outcome) const;

 private:
  friend class Gate;
  Caller(const Gate* gate, std::string sha256) : gate_(gate), sha256_(std::move(sha256)) {}

  absl::Status Check(Right right, const absl::string_view* map,
                     const absl::string_view* vehicle) const;

  const Gate* gate_;
  // Empty if no token was shown.
  std::string sha256_;
};

// Thread-safe. It must outlive its callers.
class Gate {
 public:
  // Without a file, everyone may do everything.
  Gate(std::string token_file, const Logger* log) : path_(std::move(token_file)), log_(*log) {}

  absl::Status Load();
  // Loads the file again if it has changed. One that cannot be read leaves the tokens as they were.
  // Only one thread may call this.
  void Refresh();

  // `authorization` is the header of that name: "Bearer TOKEN", or HTTP's basic scheme with the
  // token as the password.
  Caller Identify(absl::string_view authorization) const;

 private:
  friend class Caller;

  const std::string path_;
  const Logger& log_;
  // Tells one state of the file from another.
  std::string stamp_;
  mutable absl::Mutex mutex_;
  // By hash.
  absl::flat_hash_map<std::string, Grant> grants_ ABSL_GUARDED_BY(mutex_);
  // Refusals without a valid token: the second of the last, how many it had, and how many have not
  // been logged.
  mutable int64_t strangers_second_ ABSL_GUARDED_BY(mutex_) = 0;
  mutable int strangers_ ABSL_GUARDED_BY(mutex_) = 0;
  mutable int64_t strangers_unlogged_ ABSL_GUARDED_BY(mutex_) = 0;
};

}  // namespace driftless::server

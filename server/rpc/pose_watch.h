// One watcher's view of a map. It looks at the sessions when the watcher is ready for more, so
// vehicles do no work for it and nothing piles up behind a slow one.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "driftless/v1/maps.pb.h"
#include "server/maps/hosted_map.h"

namespace driftless::server {

class PoseWatch {
 public:
  // Fails with BadField for an interval out of bounds.
  static absl::StatusOr<PoseWatch> Begin(std::shared_ptr<HostedMap> map,
                                         const v1::WatchPosesRequest& request);

  absl::Duration interval() const { return interval_; }

  // Adds the sessions that changed since the last call. Fails once the map is deleted.
  absl::Status Look(v1::WatchPosesResponse* response);

 private:
  struct Followed {
    std::shared_ptr<HostedSession> session;
    // As last sent.
    int64_t accepted = -1;
    bool connected = false;
  };

  PoseWatch(std::shared_ptr<HostedMap> map, absl::Duration interval);

  std::shared_ptr<HostedMap> map_;
  absl::Duration interval_;
  int64_t newest_id_ = 0;
  std::vector<Followed> followed_;
};

}  // namespace driftless::server

// What makes a server a vehicle's own: it keeps copies of the fleet's maps, and reports to it.
//
//   sessions ──▶ copy ──▶ Outbox ──▶ Sender ──Deliver──▶ ReportIntake ──▶ the fleet's map
//                  ▲                                                           │
//                  └──────────── Mirror ◀──DescribeMap, ReadTiles──────────────┘
//
// No reply ever waits for any of this.
#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/fleet/fleet.h"
#include "server/follow/follow_options.h"

namespace driftless::server {

class Follower {
 public:
  // FailedPrecondition if the store has a map that is no copy, since following would overwrite it.
  static absl::Status CheckHoldsOnlyCopies(Store& store);

  // The fleet must outlive it. With no map at all, it waits a few seconds for the first ones.
  static absl::StatusOr<std::unique_ptr<Follower>> Start(const FollowOptions& options,
                                                         Fleet* fleet);
  ~Follower();

  // Call it before the fleet lets go of its maps. What has not been delivered stays in the store.
  void Stop();

  // In Prometheus's text format. Thread-safe.
  std::string RenderMetrics() const;

 private:
  class Impl;
  explicit Follower(std::unique_ptr<Impl> impl);

  std::unique_ptr<Impl> impl_;
};

}  // namespace driftless::server

// Sends the fleet's server what a copy's sessions have done, and gives them what comes back.
#pragma once

#include <cstdint>

#include "server/follow/upstream.h"

namespace driftless::server {

// One for each copy. Not thread-safe.
class Sender {
 public:
  Sender(const Host* host, Upstream* upstream) : host_(*host), upstream_(*upstream) {}

  // One call at most, with each connected session's status and the oldest reports. Returns whether
  // more are waiting. With or without a link, it erases the reports that are done with.
  absl::StatusOr<bool> Send(HostedMap& map);

  // As of the last Send.
  int64_t waiting_bytes() const { return outbox_.outbox_end - outbox_.outbox_first; }

 private:
  void AddStatuses(HostedMap& map, wire::Reports& reports) const;
  // Returns the number of the last, or zero if there is none.
  absl::StatusOr<int64_t> AddStored(HostedMap& map, wire::Reports& reports);
  void Erase(const HostedMap& map);
  void PassOn(HostedMap& map, const wire::DeliverResponse::News& news);

  const Host& host_;
  Upstream& upstream_;
  MapCopy outbox_;
  int64_t erased_before_ = 0;
  // How far to skip for the next record that cannot be read, and whose size is so unknown.
  int64_t skip_ = 1;
  std::string last_refusal_;
};

}  // namespace driftless::server

// Gives the fleet's maps what their followers report. Each session on a vehicle has one here, which
// is fed as any other is, and is connected for as long as its statuses come.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <span>
#include <utility>

#include "absl/synchronization/mutex.h"
#include "server/follow/upstream.h"
#include "server/ops/ticker.h"

namespace driftless::server {

// A Report that has been read and checked.
struct ReceivedReport {
  // Zero for a status.
  int64_t number = 0;
  bool follows_gap = false;
  Report report;
  std::optional<Progress> progress;
  Traffic traffic;
  // May be null.
  std::shared_ptr<const ScanSample> scan_sample;
};

// Thread-safe.
class ReportIntake {
 public:
  ReportIntake();
  ~ReportIntake();

  // On the map's strand. A report that it has had before is left out, so after a failure all may
  // be given again. The caller commits.
  absl::Status Take(HostedMap& map, std::span<ReceivedReport> reports, wire::DeliverResponse& out);

 private:
  class Link;

  absl::StatusOr<std::shared_ptr<Link>> LinkFor(HostedMap& map, const ReceivedReport& received);
  void HangUpSilent();

  absl::Mutex mutex_;
  // By the map's id and the session's origin.
  std::map<std::pair<int64_t, int64_t>, std::shared_ptr<Link>> links_ ABSL_GUARDED_BY(mutex_);
  const Ticker ticker_;
};

}  // namespace driftless::server

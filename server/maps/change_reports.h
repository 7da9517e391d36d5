// What a map's vehicles have reported of changes to the site. It is not stored: they report a
// change again whenever they pass it.
#pragma once

#include "absl/synchronization/mutex.h"
#include "absl/time/clock.h"
#include "core/revision/change_tally.h"

namespace driftless::server {

// Thread-safe.
class ChangeReports {
 public:
  void Add(const ScanReport& report) {
    const absl::MutexLock lock(&mutex_);
    tally_.Add(report, absl::Now());
  }

  std::vector<ChangedPlace> Places(int64_t revision) const {
    const absl::MutexLock lock(&mutex_);
    return tally_.Places(revision);
  }

 private:
  mutable absl::Mutex mutex_;
  ChangeTally tally_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace driftless::server

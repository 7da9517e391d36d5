// What any thread may know of a hosted map.
#pragma once

#include <memory>
#include <string>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "absl/synchronization/mutex.h"
#include "core/geo/projection.h"
#include "core/mapping/mapper.h"
#include "server/history/map_head.h"
#include "server/sessions/link.h"

namespace driftless::server {

struct MapStatus {
  MapOptions options;
  bool frozen = false;
  // May be null, for one that sets no limit.
  std::shared_ptr<const LearningScope> scope;
  bool pinned = false;
  // It is pinned in coordinates that have nothing to do with the Earth's.
  bool is_arbitrary = false;
  int64_t surveyed_landmarks = 0;
  // With the history that is kept.
  MapStatistics statistics;
  std::vector<int> levels;
  int64_t live_anchors = 0;
  int64_t history_bytes = 0;
  // The newest that is durable, which is what sessions are told.
  Edition edition;
  // Either may be null.
  std::shared_ptr<const Projection> projection;
  std::shared_ptr<const RoadNetwork> roads;
  // Why it refuses everything, or OK.
  absl::Status retirement;

  std::string coordinate_system() const { return projection ? projection->name() : ""; }
};

// Thread-safe.
class SharedStatus {
 public:
  MapStatus Get() const {
    const absl::MutexLock lock(&mutex_);
    return status_;
  }

  absl::Status retirement() const {
    const absl::MutexLock lock(&mutex_);
    return status_.retirement;
  }

  void Change(absl::FunctionRef<void(MapStatus&)> change) {
    const absl::MutexLock lock(&mutex_);
    change(status_);
  }

 private:
  mutable absl::Mutex mutex_;
  MapStatus status_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace driftless::server

// Runs one map's tasks on the pool, one at a time and in order, so that they need no lock.
#pragma once

#include <deque>
#include <memory>

#include "absl/synchronization/mutex.h"
#include "server/runtime/worker_pool.h"

namespace driftless::server {

// Thread-safe. It lives on until its last task has run.
class Strand : public std::enable_shared_from_this<Strand> {
 public:
  explicit Strand(WorkerPool* pool) : pool_(*pool) {}

  void Post(Work kind, Task task, Handoff handoff = Handoff::kWakeWorker);

  // Tasks that have not begun.
  int queued() const;

 private:
  void Schedule(Work kind, Handoff handoff);
  void RunNext();

  WorkerPool& pool_;
  mutable absl::Mutex mutex_;
  std::deque<std::pair<Work, Task>> tasks_ ABSL_GUARDED_BY(mutex_);
  bool scheduled_ ABSL_GUARDED_BY(mutex_) = false;
};

}  // namespace driftless::server

#include "server/runtime/strand.h"

#include <utility>

namespace driftless::server {

void Strand::Post(Work kind, Task task, Handoff handoff) {
  {
    const absl::MutexLock lock(&mutex_);
    tasks_.emplace_back(kind, std::move(task));
    if (std::exchange(scheduled_, true)) return;
  }
  Schedule(kind, handoff);
}

int Strand::queued() const {
  const absl::MutexLock lock(&mutex_);
  return tasks_.size();
}

void Strand::Schedule(Work kind, Handoff handoff) {
  pool_.Post(
      kind, [self = shared_from_this()] { self->RunNext(); }, handoff);
}

// One task for each turn in the pool, so that a busy map does not keep the others waiting.
void Strand::RunNext() {
  Task task;
  {
    const absl::MutexLock lock(&mutex_);
    task = std::move(tasks_.front().second);
    tasks_.pop_front();
  }
  task();
  absl::ReleasableMutexLock lock(&mutex_);
  scheduled_ = !tasks_.empty();
  if (!scheduled_) return;
  const Work kind = tasks_.front().first;
  lock.Release();
  Schedule(kind, Handoff::kAfterThisTask);
}

}  // namespace driftless::server

#include "server/fleet/strand.h"

#include <utility>

namespace driftless::server {

void Strand::Post(Task task, Handoff handoff) {
  {
    const absl::MutexLock lock(&mutex_);
    tasks_.push_back(std::move(task));
    if (std::exchange(scheduled_, true)) return;
  }
  Schedule(handoff);
}

int Strand::queued() const {
  const absl::MutexLock lock(&mutex_);
  return tasks_.size();
}

void Strand::Schedule(Handoff handoff) {
  pool_.Post(
      Work::kMap, [self = shared_from_this()] { self->RunNext(); }, handoff);
}

// One task for each turn in the pool, so that a busy map does not keep the others waiting.
void Strand::RunNext() {
  Task task;
  {
    const absl::MutexLock lock(&mutex_);
    task = std::move(tasks_.front());
    tasks_.pop_front();
  }
  task();
  {
    const absl::MutexLock lock(&mutex_);
    scheduled_ = !tasks_.empty();
    if (!scheduled_) return;
  }
  Schedule(Handoff::kAfterThisTask);
}

}  // namespace driftless::server

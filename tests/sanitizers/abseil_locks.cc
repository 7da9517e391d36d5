// The order that Abseil's locks give, to our threads and to gRPC's.
#include "absl/synchronization/mutex.h"
#include "absl/synchronization/notification.h"
#include "tests/sanitizers/interpose.h"

namespace {

using driftless::sanitizers::Acquire;
using driftless::sanitizers::Forward;
using driftless::sanitizers::Release;

// Readers are not ordered among themselves, so they have a key of their own.
const void* ReadersOf(const absl::Mutex* mutex) { return reinterpret_cast<const char*>(mutex) + 1; }

void NoteLocked(const absl::Mutex* mutex) {
  Acquire(mutex);
  Acquire(ReadersOf(mutex));
}

// One wait for a condition, which ends with the lock held. The library evaluates the condition
// under the lock, but on any thread that releases it.
class ConditionalWait {
 public:
  ConditionalWait(const absl::Mutex* mutex, const absl::Condition* condition)
      : mutex_(mutex), condition_(condition) {
    Release(this);
  }
  ~ConditionalWait() { NoteLocked(mutex_); }

  const absl::Condition* condition() const { return &annotated_; }

 private:
  bool Evaluate() const {
    Acquire(this);
    NoteLocked(mutex_);
    const bool holds = condition_->Eval();
    Release(ReadersOf(mutex_));
    return holds;
  }

  const absl::Mutex* mutex_;
  const absl::Condition* condition_;
  const absl::Condition annotated_{this, &ConditionalWait::Evaluate};
};

}  // namespace

void absl::Mutex::Lock() {
  DRIFTLESS_FIND_ORIGINAL();
  Forward<void>(original, this);
  NoteLocked(this);
}

bool absl::Mutex::TryLock() {
  DRIFTLESS_FIND_ORIGINAL();
  const bool locked = Forward<bool>(original, this);
  if (locked) NoteLocked(this);
  return locked;
}

void absl::Mutex::Unlock() {
  DRIFTLESS_FIND_ORIGINAL();
  Release(this);
  Forward<void>(original, this);
}

void absl::Mutex::ReaderLock() {
  DRIFTLESS_FIND_ORIGINAL();
  Forward<void>(original, this);
  Acquire(this);
}

void absl::Mutex::ReaderUnlock() {
  DRIFTLESS_FIND_ORIGINAL();
  Release(ReadersOf(this));
  Forward<void>(original, this);
}

void absl::Mutex::LockWhen(const Condition& cond) {
  DRIFTLESS_FIND_ORIGINAL();
  const ConditionalWait wait(this, &cond);
  Forward<void>(original, this, wait.condition());
}

bool absl::Mutex::LockWhenWithTimeout(const Condition& cond, Duration timeout) {
  DRIFTLESS_FIND_ORIGINAL();
  const ConditionalWait wait(this, &cond);
  return Forward<bool>(original, this, wait.condition(), timeout);
}

void absl::Mutex::Await(const Condition& cond) {
  DRIFTLESS_FIND_ORIGINAL();
  Release(this);
  const ConditionalWait wait(this, &cond);
  Forward<void>(original, this, wait.condition());
}

bool absl::Mutex::AwaitWithTimeout(const Condition& cond, Duration timeout) {
  DRIFTLESS_FIND_ORIGINAL();
  Release(this);
  const ConditionalWait wait(this, &cond);
  return Forward<bool>(original, this, wait.condition(), timeout);
}

void absl::CondVar::Wait(Mutex* mu) {
  DRIFTLESS_FIND_ORIGINAL();
  Release(mu);
  Forward<void>(original, this, mu);
  NoteLocked(mu);
}

// WaitWithTimeout comes through here too.
bool absl::CondVar::WaitWithDeadline(Mutex* mu, Time deadline) {
  DRIFTLESS_FIND_ORIGINAL();
  Release(mu);
  const bool timed_out = Forward<bool>(original, this, mu, deadline);
  NoteLocked(mu);
  return timed_out;
}

void absl::Notification::Notify() {
  DRIFTLESS_FIND_ORIGINAL();
  Release(&notified_yet_);
  Forward<void>(original, this);
}

void absl::Notification::WaitForNotification() const {
  DRIFTLESS_FIND_ORIGINAL();
  Forward<void>(original, this);
  Acquire(&notified_yet_);
}

bool absl::Notification::WaitForNotificationWithTimeout(Duration timeout) const {
  DRIFTLESS_FIND_ORIGINAL();
  const bool notified = Forward<bool>(original, this, timeout);
  if (notified) Acquire(&notified_yet_);
  return notified;
}

#include "server/sessions/link_monitor.h"

#include <algorithm>

#include "server/runtime/host.h"

namespace driftless::server {
namespace {

// Far longer than another replica needs to take a map over.
constexpr absl::Duration kPatienceWithoutLink = absl::Minutes(1);

}  // namespace

bool LinkMonitor::BeginDialling() {
  const absl::MutexLock lock(&mutex_);
  if (state_ != State::kDown) return false;
  if (link_ == 0) down_since_ = SteadyNow();
  state_ = State::kDialling;
  return true;
}

std::optional<int> LinkMonitor::NewAttempt() {
  const absl::MutexLock lock(&mutex_);
  if (state_ != State::kDialling) return std::nullopt;
  return ++link_;
}

std::optional<int64_t> LinkMonitor::Establish(int link, int64_t taken) {
  const absl::MutexLock lock(&mutex_);
  if (link != link_ || state_ != State::kDialling) return std::nullopt;
  if (!std::exchange(was_up_, true)) keyframes_ = taken;
  state_ = State::kUp;
  return keyframes_ - taken;
}

bool LinkMonitor::Hear(int link, MapUpdate& update) {
  const absl::MutexLock lock(&mutex_);
  if (link != link_) return false;
  const int64_t taken = update.acknowledged.taken;
  acknowledged_.Update(update.acknowledged);
  // A map's next owner may have taken less.
  if (update.admission) acknowledged_.taken = taken;
  if (update.correction) {
    const absl::Time due = SteadyNow() + update.delay;
    correction_due_ = inbox_.correction ? std::min(correction_due_, due) : due;
    inbox_.correction = std::exchange(update.correction, std::nullopt);
  }
  AppendNewest(inbox_.sighted, update.sighted);
  if (update.hint) inbox_.hint = update.hint;
  inbox_.wants_scan |= update.wants_scan;
  settling_ &= !update.settled;
  return true;
}

bool LinkMonitor::Lose(int link, const absl::Status& why) {
  const absl::MutexLock lock(&mutex_);
  if (link != link_ || state_ == State::kGone) return false;
  if (state_ == State::kUp) down_since_ = SteadyNow();
  const bool for_good = !was_up_ || !absl::IsUnavailable(why);
  state_ = for_good ? State::kGone : State::kDown;
  gone_because_ = why;
  return for_good;
}

void LinkMonitor::HangUp(const absl::Status& why) {
  const absl::MutexLock lock(&mutex_);
  ++link_;
  state_ = State::kGone;
  gone_because_ = why;
}

bool LinkMonitor::is_up() const {
  const absl::MutexLock lock(&mutex_);
  return state_ == State::kUp;
}

bool LinkMonitor::was_up() const {
  const absl::MutexLock lock(&mutex_);
  return was_up_;
}

Acknowledgement LinkMonitor::acknowledged() const {
  const absl::MutexLock lock(&mutex_);
  return acknowledged_;
}

LinkMonitor::Inbox LinkMonitor::TakeInbox(absl::Time by) {
  const absl::MutexLock lock(&mutex_);
  Inbox taken{.sighted = std::exchange(inbox_.sighted, {}),
              .hint = std::exchange(inbox_.hint, std::nullopt),
              .wants_scan = std::exchange(inbox_.wants_scan, false)};
  if (correction_due_ <= by) taken.correction.swap(inbox_.correction);
  return taken;
}

int64_t LinkMonitor::CountKeyframes(int64_t more) {
  const absl::MutexLock lock(&mutex_);
  keyframes_ += more;
  return keyframes_ - acknowledged_.stored;
}

int64_t LinkMonitor::untaken_keyframes() const {
  const absl::MutexLock lock(&mutex_);
  return keyframes_ - acknowledged_.taken;
}

void LinkMonitor::BeginSettling() {
  const absl::MutexLock lock(&mutex_);
  settling_ = true;
}

bool LinkMonitor::settling() const {
  const absl::MutexLock lock(&mutex_);
  return settling_;
}

void LinkMonitor::SetReady() {
  const absl::MutexLock lock(&mutex_);
  ready_ = true;
}

void LinkMonitor::AwaitCoordinateSystem(absl::Duration timeout) const {
  const auto answered = [this] {
    return !acknowledged_.coordinate_system.empty() || acknowledged_.edition.is_arbitrary ||
           state_ != State::kUp;
  };
  mutex_.LockWhenWithTimeout(absl::Condition(&answered), timeout);
  mutex_.Unlock();
}

void LinkMonitor::Await(Awaited awaited, Done done) {
  {
    const absl::MutexLock lock(&mutex_);
    awaited_ = awaited;
    waiter_ = std::move(done);
  }
  Wake();
}

void LinkMonitor::Wake() {
  absl::ReleasableMutexLock lock(&mutex_);
  const std::optional<absl::Status> verdict = waiter_ ? Verdict() : std::nullopt;
  if (!verdict) return;
  const Done done = std::exchange(waiter_, nullptr);
  lock.Release();
  done(*verdict);
}

void LinkMonitor::GiveUpAt(absl::Time time) {
  const absl::MutexLock lock(&mutex_);
  give_up_at_ = time;
}

std::optional<absl::Status> LinkMonitor::Verdict() const {
  const bool up = state_ == State::kUp;
  const bool gone = state_ == State::kGone;
  switch (awaited_) {
    case Awaited::kLink:
      if (up && ready_) return absl::OkStatus();
      break;
    case Awaited::kRoom:
      if (!gone && keyframes_ - acknowledged_.taken < keyframe_backlog_) return absl::OkStatus();
      break;
    case Awaited::kSettled:
      if (!settling_) return absl::OkStatus();
      break;
    case Awaited::kOver:
      // The end may have been stored just as the last link broke.
      if (acknowledged_.over || (gone && absl::IsFailedPrecondition(gone_because_)))
        return absl::OkStatus();
      if (up && !acknowledged_.trouble.ok()) return acknowledged_.trouble.status();
  }
  if (gone) return gone_because_;
  const absl::Time now = SteadyNow();
  if (now > give_up_at_) return ShuttingDown();
  if (up || now - down_since_ < kPatienceWithoutLink) return std::nullopt;
  return absl::UnavailableError("the session's map cannot be reached");
}

}  // namespace driftless::server

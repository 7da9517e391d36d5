// Tells when a server has more to answer than it can, and which measurements that has made old.
#pragma once

#include <algorithm>
#include <atomic>
#include <optional>

#include "absl/time/time.h"
#include "server/runtime/worker_pool.h"

namespace driftless::server {

// How far one session's measurements trail its vehicle's clock, beyond the least that they have.
class Lateness {
 public:
  // `now` is by the server's clock.
  void Note(absl::Time stamp, absl::Time now) {
    if (last_stamp_) {
      behind_ = std::clamp(behind_ + (now - last_now_) - kSlowestClock * (stamp - *last_stamp_),
                           absl::ZeroDuration(), kLongest);
    }
    last_stamp_ = stamp;
    last_now_ = now;
  }

  bool is_late() const { return behind_ > kLate; }

 private:
  static constexpr absl::Duration kLate = absl::Milliseconds(100);
  static constexpr absl::Duration kLongest = absl::Minutes(1);
  // A clock that runs slow, or has stepped back, is forgiven at this rate.
  static constexpr double kSlowestClock = 1.01;

  std::optional<absl::Time> last_stamp_;
  absl::Time last_now_;
  absl::Duration behind_;
};

// A measurement may be late for many reasons, and a queue may be long for a moment. The server is
// overloaded when both hold. Thread-safe.
class Overload {
 public:
  explicit Overload(const WorkerPool* pool) : pool_(*pool) {}

  // Returns whether the server is to blame, and so should spend less on this measurement.
  bool NoteLate(absl::Time now) {
    if (pool_.queued(Work::kReply) < kLongQueue) return false;
    until_ = absl::ToUnixNanos(now + kLasts);
    return true;
  }

  bool HoldsAt(absl::Time now) const { return absl::ToUnixNanos(now) < until_; }

 private:
  static constexpr int kLongQueue = 16;
  static constexpr absl::Duration kLasts = absl::Seconds(1);

  const WorkerPool& pool_;
  std::atomic<int64_t> until_ = 0;
};

}  // namespace driftless::server

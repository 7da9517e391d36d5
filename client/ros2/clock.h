// The node's two clocks.
#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>

#include "absl/time/clock.h"
#include "absl/time/time.h"

namespace driftless::ros2 {

// For waits and silences: it is never set, and it runs while a simulation is paused.
inline absl::Time SteadyNow() {
  return absl::UnixEpoch() + absl::FromChrono(std::chrono::steady_clock::now().time_since_epoch());
}

// For stamps: the system's time, or the latest on /clock. Thread-safe.
class RosClock {
 public:
  explicit RosClock(bool simulated) : simulated_(simulated) {}

  absl::Time Now() const { return simulated_ ? absl::FromUnixNanos(nanoseconds_) : absl::Now(); }
  void Set(absl::Time time) { nanoseconds_ = absl::ToUnixNanos(time); }

 private:
  const bool simulated_;
  std::atomic<int64_t> nanoseconds_ = 0;
};

inline absl::Time TimeOf(const auto& timestamp) {
  return absl::FromUnixSeconds(timestamp.seconds()) + absl::Nanoseconds(timestamp.nanos());
}

}  // namespace driftless::ros2

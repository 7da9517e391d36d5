// Puts the measurements of several topics back in order of their stamps.
#pragma once

#include <cstddef>
#include <vector>

#include "absl/time/time.h"
#include "driftless/v1/measurement.pb.h"

namespace driftless::ros2 {

// A scan is published when its sweep is over, which is after the odometry of its stamp. So each
// measurement is held for a delay, in which a slower sensor's can go before it.
class Inbox {
 public:
  // Past this, none is held any longer.
  static constexpr size_t kMaxHeld = 8'192;

  explicit Inbox(absl::Duration delay) : delay_(delay) {}

  void Put(v1::Measurement measurement, absl::Time now);
  // Those that have waited long enough, and any others before them. At equal stamps odometry
  // goes first.
  std::vector<v1::Measurement> Take(absl::Time now);

 private:
  struct Held {
    absl::Time stamp;
    absl::Time due;
    v1::Measurement measurement;
  };

  absl::Duration delay_;
  std::vector<Held> held_;
};

}  // namespace driftless::ros2

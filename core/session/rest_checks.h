// A vehicle's scans are compared with the map at its anchors, which come with travel. This says
// when one that is localizing needs an anchor although it has not moved.
#pragma once

#include <algorithm>

#include "absl/time/time.h"

namespace driftless {

class RestChecks {
 public:
  // Call this at each anchor, with the metres since the one before.
  void NoteAnchor(absl::Time time, double travel) {
    last_ = time;
    interval_ = travel > kRestTravel ? kMovingInterval : std::min(1.3 * interval_, kLastInterval);
  }

  // A vehicle that is not tracking is waiting for its pose, and is looked for often at first.
  bool IsDue(absl::Time time, bool tracking) const {
    return absl::AbsDuration(time - last_) >= (tracking ? kLastInterval : interval_);
  }

  void Fields(auto& archive) { archive(last_, interval_); }

 private:
  static constexpr double kRestTravel = 0.1;
  static constexpr absl::Duration kFirstInterval = absl::Milliseconds(400);
  static constexpr absl::Duration kMovingInterval = absl::Milliseconds(1500);
  static constexpr absl::Duration kLastInterval = absl::Seconds(5);

  absl::Time last_;
  absl::Duration interval_ = kFirstInterval;
};

}  // namespace driftless

// A gyro's readings summed over time, so that they can be read between any two stamps. A batch of
// samples may come a little before or after the pose that it belongs to.
#pragma once

#include <Eigen/Core>
#include <deque>
#include <optional>

#include "absl/time/time.h"

namespace driftless {

struct GyroSpan {
  void Append(const GyroSpan& next) {
    seconds += next.seconds;
    raw += next.raw;
    heading += next.heading;
  }

  double seconds = 0;
  // Radians about the body's axes, as they were read.
  Eigen::Vector3d raw = Eigen::Vector3d::Zero();
  // Radians of yaw, less the bias.
  double heading = 0;

  void Fields(auto& archive) { archive(seconds, raw, heading); }
};

class GyroIntegral {
 public:
  // Where one reader has got to.
  struct Cursor {
    // Counts the gaps in the samples. Negative before the first reading.
    int run = -1;
    GyroSpan total;

    void Fields(auto& archive) { archive(run, total); }
  };

  // Returns the seconds since the sample before: zero for a repeat, and for the first after a gap.
  double Add(absl::Time time, const Eigen::Vector3d& raw_rate, double heading_rate);

  // From the cursor's last reading until `time`. Empty unless the samples span both.
  std::optional<GyroSpan> Read(absl::Time time, Cursor& cursor) const;
  bool Spans(absl::Time time) const;

  void Fields(auto& archive) { archive(totals_, rate_, start_, run_); }

 private:
  // Since `start_`, at the samples of the last second.
  std::deque<GyroSpan> totals_;
  // Of the newest sample, over one second.
  GyroSpan rate_;
  absl::Time start_;
  int run_ = 0;
};

}  // namespace driftless

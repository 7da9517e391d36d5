// Holds a gyro against the turns that wheels or scans report. Wheels may be wrong by half, but not
// in their sign, by a factor of 57, or about which way is up.
#pragma once

#include "core/spatial/gyro_integral.h"

namespace driftless {

class GyroMonitor {
 public:
  enum class Verdict { kUntested, kSound, kInDegrees, kReversed, kOtherAxis };

  // `turn` is the other sensor's, over the same span.
  void Add(const GyroSpan& span, double turn);
  Verdict verdict() const { return verdict_; }

  void Fields(auto& archive) { archive(span_, turn_, by_gyro_, by_others_, verdict_); }

 private:
  // Being gathered.
  GyroSpan span_;
  double turn_ = 0;
  // Radians over the recent turns, each counted as if it were to the left.
  Eigen::Vector3d by_gyro_ = Eigen::Vector3d::Zero();
  double by_others_ = 0;
  Verdict verdict_ = Verdict::kUntested;
};

}  // namespace driftless

// What a session has learnt or suspects about its sensors.
#pragma once

#include <map>
#include <vector>

#include "absl/time/time.h"
#include "core/scan/scan_health.h"
#include "core/seam/sensor_model.h"
#include "core/spatial/imu.h"

namespace driftless {

// The numbers are stored, and are those of driftless.v1.FindingKind, which describes them.
enum class FindingKind {
  kWheelSlip = 1,
  kMovingScene,
  kStaleDriver,
  kMirroredScan,
  kRangesInMillimetres,
  kEqualStamps,
  kSweepTime,
  kClockOffset,
  kMountYaw,
  kFixNoise,
  kDriftNoise,
  kFrozenReceiver,
  kStalledOdometry,
  kCourseAsHeading,
  kFixLatency,
  kLeverArmX,
  kLeverArmY,
  kGyroInDegrees,
  kGyroReversed,
  kImuAxes,
  kAccelerometerScale,
  kGyroBias,
  kMountLean
};

struct Finding {
  FindingKind kind{};
  double value = 0;

  void Fields(auto& archive) { archive(kind, value); }
};

// A finding is listed for a while after it was last made, so that a brief one is seen, and so that
// one lidar's does not flicker with the scans of another.
class Findings {
 public:
  void Add(absl::Time time, const ScanHealth& health);
  void Add(absl::Time time, const ImuHealth& health);
  void Add(absl::Time time, const SensorModel& sensors, const FixAgreement& fixes,
           bool frozen_receiver);
  // In order of kind.
  std::vector<Finding> At(absl::Time time) const;

  void Fields(auto& archive) { archive(latest_); }

 private:
  struct Latest {
    absl::Time time;
    double value = 0;

    void Fields(auto& archive) { archive(time, value); }
  };

  std::map<FindingKind, Latest> latest_;
};

}  // namespace driftless

#include "client/formats/imu_batcher.h"

#include <cmath>

#include "client/formats/timestamp.h"

namespace driftless {
namespace {

constexpr double kLongestBatchSeconds = 0.2;
constexpr int kMostBatchSamples = 512;

bool HoldsOnlyImu(const v1::Measurement& measurement) {
  return measurement.has_imu() && !measurement.has_odometry() && !measurement.has_fix() &&
         measurement.scan_case() == v1::Measurement::SCAN_NOT_SET && !measurement.has_hint() &&
         !measurement.has_level() && measurement.landmarks().empty() &&
         measurement.sightings().empty() && measurement.ranges().empty();
}

}  // namespace

bool ImuBatcher::Pass(v1::Measurement& measurement) {
  waiting_.MergeFrom(measurement.imu());
  if (waiting_.samples().empty()) return true;
  const double waited =
      std::abs(ToSeconds(measurement.time()) - ToSeconds(waiting_.samples(0).time()));
  if (HoldsOnlyImu(measurement) && waited < kLongestBatchSeconds &&
      waiting_.samples_size() < kMostBatchSamples)
    return false;
  measurement.mutable_imu()->Swap(&waiting_);
  waiting_.Clear();
  return true;
}

}  // namespace driftless

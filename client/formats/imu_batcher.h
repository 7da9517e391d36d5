// Gathers an IMU's samples and hands them to the next other measurement, so that they need no
// replies of their own.
#pragma once

#include "driftless/v1/measurement.pb.h"

namespace driftless {

class ImuBatcher {
 public:
  // Takes the samples of `measurement` and returns false if it holds nothing else. Otherwise, or
  // once samples have waited for 0.2 s, it gives that measurement all of them and returns true.
  bool Pass(v1::Measurement& measurement);

 private:
  v1::Imu waiting_;
};

}  // namespace driftless

// Lets the wheels keep the heading where the scans keep it worse.
//
// A match only ever compares a scan with the last metre of map. With little wall in sight, as
// behind a load, each match is good and their small errors still add up faster than those of the
// wheels.
#pragma once

#include "core/drift/motion.h"

namespace driftless {

class HeadingBlend {
 public:
  // For one step on which the two agree. Returns the radians to add to the scans' turn.
  double Correction(const Motion& by_scans, const Motion& by_wheels, double cell);

  void Fields(auto& archive) { archive(scan_variance_, wheel_variance_); }

 private:
  // What each has added to the heading's variance of late.
  double scan_variance_ = 0;
  double wheel_variance_ = 0;
};

}  // namespace driftless

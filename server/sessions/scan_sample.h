// A few of a scan's returns, for an operator to look at.
#pragma once

#include "core/scan/points.h"
#include "core/scan/scan.h"

namespace driftless::server {

inline constexpr size_t kMaxSampledReturns = 720;

// In the body's frame, as they were sent: not deskewed or filtered. Of a cloud, only those at about
// the sensor's height.
Points SampleReturns(const Scan& scan);

}  // namespace driftless::server

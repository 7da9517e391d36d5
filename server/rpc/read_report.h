// Checked reading of what a vehicle's own server reports. A mapper trusts its keyframes, and anyone
// with a vehicle's token can send these.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "server/follow/report_intake.h"
#include "server/ops/gate.h"

namespace driftless::server {

// A report that cannot be right, or is about a vehicle that the caller may not speak for, is left
// out and named in `out`, so that it does not hold up the rest for ever.
absl::StatusOr<std::vector<ReceivedReport>> ReadReports(const wire::DeliverRequest& request,
                                                        const Caller& caller,
                                                        wire::DeliverResponse& out);

}  // namespace driftless::server

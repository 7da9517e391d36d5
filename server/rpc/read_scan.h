// Checks the two kinds of scan. Both functions fail with BadField, and give views of the message.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "core/scan/scan.h"
#include "driftless/v1/measurement.pb.h"
#include "server/rpc/read_session.h"

namespace driftless::server {

absl::StatusOr<Scan> ReadRangeScan(const v1::RangeScan& scan, const Mounts& mounts);

// A compact cloud is a view of `unpacked` instead.
absl::StatusOr<Scan> ReadPointCloud(const v1::PointCloud& cloud, const Mounts& mounts,
                                    std::vector<float>& unpacked);

}  // namespace driftless::server

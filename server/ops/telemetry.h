// Where the parts of one server report what they do.
#pragma once

#include "server/ops/log.h"
#include "server/ops/metrics.h"

namespace driftless::server {

struct Telemetry {
  Logger log;
  Metrics metrics;
};

}  // namespace driftless::server

// `driftless inspect`: what a recording holds, and what a replay would use.
#pragma once

#include <string>
#include <vector>

#include "absl/status/status.h"

namespace driftless {

struct InspectOptions {
  std::string recording;
  // Where a bag has several topics of one kind, the ones to use.
  std::vector<std::string> topics;
};

// Reads the whole recording. If it breaks off, prints what came before and returns the error.
absl::Status RunInspect(const InspectOptions& options);

}  // namespace driftless

// `driftless inspect`: what a recording holds, and what a replay would use.
#pragma once

#include <string>

#include "absl/status/status.h"
#include "client/formats/recording_options.h"

namespace driftless {

struct InspectOptions {
  std::string recording;
  RecordingOptions reading;
};

// Reads the whole recording. If it breaks off, prints what came before and returns the error.
absl::Status RunInspect(const InspectOptions& options);

}  // namespace driftless

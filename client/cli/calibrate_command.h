// `driftless calibrate`: fits a drift model to recordings with truth.
#pragma once

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "client/formats/recording_options.h"

namespace driftless {

struct CalibrateOptions {
  std::vector<std::string> recordings;
  RecordingOptions reading;
  // A trajectory file, or a folder that holds <vehicle>.tum for each recording.
  std::string truth;
  // Where the model goes, as JSON.
  std::string out;
};

// Writes the model, and prints it with how well it fits.
absl::Status RunCalibrate(const CalibrateOptions& options);

}  // namespace driftless

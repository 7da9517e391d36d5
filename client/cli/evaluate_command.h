// `driftless evaluate`: scores what a replay wrote against truth or reference relations.
#pragma once

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "client/formats/recording_options.h"

namespace driftless {

struct EvaluateOptions {
  // The folder that a replay wrote, or one trajectory file.
  std::string results;
  // A trajectory file, or a folder that holds <vehicle>.tum. This or `relations` is required.
  std::string truth;
  // How many metres the truth itself may be off.
  double truth_sigma = 0;
  // A file of reference relations, for results of one vehicle.
  std::string relations;
  // The replay's recordings, to score their odometry beside the results.
  std::vector<std::string> recordings;
  RecordingOptions reading;
  // Move all results by the one rigid motion that fits them best to the truth.
  bool align = false;
  // Where paths.png, errors.png and scores.json go. By default, nothing is written.
  std::string out;
};

absl::Status RunEvaluate(const EvaluateOptions& options);

}  // namespace driftless

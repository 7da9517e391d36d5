// `driftless replay`: streams recordings through a server, and writes what comes back.
#pragma once

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "client/cli/map_flags.h"
#include "client/cpp/options.h"
#include "client/formats/recording_options.h"

namespace driftless {

struct ReplayOptions {
  std::vector<std::string> recordings;
  RecordingOptions reading;
  // The folder for the results.
  std::string out;
  // As for Client::Connect. Empty runs a server in this process.
  std::string server;
  client::ClientOptions connection;
  // A preset's name or a file. Empty leaves it to each recording.
  std::string drift;
  MapFlags map_flags;
  LayerFlags layers;
  // As in ReplaySettings.
  std::string map = "default";
  double settle_every = 0.5;
  double speed = 0;
};

// Refused measurements are reported, and are no error unless they are all that a vehicle has. A
// broken file is one.
absl::Status RunReplay(const ReplayOptions& options);

}  // namespace driftless

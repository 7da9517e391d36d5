// Plays many vehicles against a server from one thread, open loop: each measurement has its moment
// whether or not the last was answered, and its latency counts from that moment.
#pragma once

#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "client/cpp/client.h"

namespace driftless {

struct LoadScript {
  v1::OpenSession open;
  // Each with the seconds after the start at which it is due. They are encoded beforehand, so that
  // the generator takes little from a server on the same machine.
  std::vector<std::pair<double, std::string>> measurements;

  void Add(double seconds, v1::Measurement measurement);
};

struct LoadOutcome {
  // In seconds, one for each measurement, in order of reply.
  std::vector<float> latencies;
  int64_t refused = 0;
  int64_t tracking = 0;
  int64_t bytes = 0;
};

// The vehicles share out the connections. `on_start` is called once all their sessions are open.
absl::StatusOr<LoadOutcome> GenerateLoad(const std::vector<client::Client>& connections,
                                         const std::string& token, std::vector<LoadScript> scripts,
                                         absl::FunctionRef<void()> on_start);

}  // namespace driftless

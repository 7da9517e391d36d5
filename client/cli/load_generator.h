// Plays many vehicles against a server from one thread, open loop: each measurement has its moment
// whether or not the last was answered, and its latency counts from that moment.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "client/cpp/client.h"
#include "client/formats/recording.h"

namespace driftless {

struct Load {
  std::string map;
  // One for each vehicle. A measurement is read only when it is sent, so a backlog takes no memory.
  std::vector<std::unique_ptr<Recording>> recordings;
  // Each vehicle sends so many measurements, so many a second.
  int64_t steps = 0;
  double rate = 0;
};

struct LoadReply {
  size_t vehicle = 0;
  int64_t step = 0;
  // In seconds.
  double latency = 0;
  size_t request_bytes = 0;
  const v1::LocalizeResponse& response;
};

// The vehicles share out the connections. `on_start` is called once all their sessions are open.
absl::Status GenerateLoad(const std::vector<client::Client>& connections, const std::string& token,
                          Load load, absl::FunctionRef<void()> on_start,
                          absl::FunctionRef<void(const LoadReply&)> on_reply);

}  // namespace driftless

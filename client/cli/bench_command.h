// `driftless bench`: sizes a server by driving a simulated fleet through it in real time.
#pragma once

#include <string>

#include "absl/status/status.h"
#include "client/cpp/options.h"

namespace driftless {

struct BenchOptions {
  std::string server = "127.0.0.1:7420";
  client::ClientOptions connection;
  // The server's HTTP port, whose metrics give its CPU time. Empty leaves that out.
  std::string http;
  // It is made for the run, and deleted afterwards.
  std::string map = "bench";
  // "lidar" or "landmarks".
  std::string kind = "lidar";
  int vehicles = 10;
  double rate = 10;
  double seconds = 30;
  // Of driving that is mapped before the fleet sets off.
  double mapped_km = 0;
  // The map is frozen then, and the fleet keeps to its streets.
  bool frozen = false;
  // Seconds between the lines that tell how the run is going.
  double report_every = 60;
};

absl::Status RunBench(const BenchOptions& options);

}  // namespace driftless

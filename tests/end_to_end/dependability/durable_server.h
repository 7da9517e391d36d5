// The real server as a process on a folder of its own, to be killed and started again.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "tests/end_to_end/harness/programs.h"
#include "tests/end_to_end/harness/test_server.h"

namespace driftless::harness {

class DurableServer {
 public:
  // It is not started yet.
  explicit DurableServer(std::vector<std::string> flags = {}) : flags_(std::move(flags)) {}

  // Always on the port that it got the first time.
  void Start();
  // Returns its log.
  std::string Stop(int signal);

  const ServerProcess& program() const { return *program_; }
  const std::string& address() const { return address_; }
  client::Client Connect() const {
    return Must(client::Client::Connect(address_, {.retry_for = absl::Minutes(1)}));
  }
  std::string folder() const { return data_.Path(""); }
  std::string file() const { return data_.Path("driftless.sqlite"); }
  // Runs SQL on the store of a server that is stopped.
  void Tamper(const std::string& sql) const;

 private:
  std::vector<std::string> flags_;
  TempFolder data_;
  std::string address_ = "127.0.0.1:0";
  std::optional<ServerProcess> program_;
};

// Two robots with lidars and one with a landmark detector, twice around a building, with start
// poses.
sim::Simulation SmallFleet();

std::vector<v1::TrajectoryPose> StoredPath(const client::Client& client, const std::string& map,
                                           int64_t session);

}  // namespace driftless::harness

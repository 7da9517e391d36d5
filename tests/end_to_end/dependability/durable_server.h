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

  // In place of the folder.
  void UseStore(const std::string& url) { store_ = url; }

  // Always on the port that it got the first time. `more` flags are for this run alone.
  void Start(const std::vector<std::string>& more = {});
  // The same, without waiting until it serves.
  void Launch(const std::vector<std::string>& more = {});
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
  void Tamper(const std::string& sql) const { Query(sql); }
  // The same, for the first number of its result.
  int64_t Query(const std::string& sql) const;

 private:
  std::vector<std::string> flags_;
  std::string store_;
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

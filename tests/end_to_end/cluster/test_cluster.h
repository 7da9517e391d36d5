// Three real replicas on one PostgreSQL, behind HAProxy as deploy/cluster sets it up.
#pragma once

#include <array>
#include <memory>
#include <string>
#include <vector>

#include "client/cpp/client.h"
#include "server/store/shared_store.h"
#include "tests/end_to_end/cluster/postgres.h"

namespace driftless::harness {

class TestCluster {
 public:
  static constexpr int kReplicas = 3;

  // Every replica gets `flags`. The default lease is one that no test outlasts.
  explicit TestCluster(std::vector<std::string> flags = {"--lease=600"});

  Postgres& database() { return database_; }
  // A view of the database that holds no lease.
  server::SharedStore& store() { return *store_; }
  ServerProcess& replica(int index) { return *replicas_.at(index).program; }
  std::string address(int index) const { return replicas_.at(index).grpc.address(); }
  std::string http_address(int index) const { return replicas_.at(index).http.address(); }

  client::Client ClientOf(int index, const std::string& token = "") const;
  // Each has a connection of its own, which goes to the replica with the fewest.
  client::Client BalancedClient() const;

  // Starts a replica that has ended, at its old address, and waits until it serves.
  void Restart(int index);
  // The replica that Map.owner names.
  int OwnerOf(const std::string& map, const client::Client& client) const;

 private:
  struct Member {
    ReservedPort grpc;
    ReservedPort http;
    std::unique_ptr<ServerProcess> program;
  };

  void Launch(Member& member) const;
  std::string ProxyConfig() const;

  const std::vector<std::string> flags_;
  Postgres database_;
  std::unique_ptr<server::SharedStore> store_;
  std::array<Member, kReplicas> replicas_;
  TempFolder folder_;
  ReservedPort front_;
  std::unique_ptr<Program> proxy_;
};

// With patience enough for a loaded machine.
client::Client PatientClient(const std::string& addresses, const std::string& token = "");

}  // namespace driftless::harness

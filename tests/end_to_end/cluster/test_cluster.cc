#include "tests/end_to_end/cluster/test_cluster.h"

#include <fstream>
#include <stdexcept>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "tests/end_to_end/harness/expect.h"

namespace driftless::harness {

client::Client PatientClient(const std::string& addresses, const std::string& token) {
  return Must(client::Client::Connect(addresses, {.connect_timeout = absl::Minutes(1),
                                                  .timeout = absl::Minutes(2),
                                                  .retry_for = absl::Minutes(2),
                                                  .token = token}));
}

TestCluster::TestCluster(std::vector<std::string> flags) : flags_(std::move(flags)) {
  // All at once, so that they race to make the tables.
  for (Member& member : replicas_) Launch(member);
  for (const Member& member : replicas_) member.program->AwaitListening();
  store_ = Must(server::OpenPostgresStore(database_.url()));
  proxy_ = StartTethered(
      {"/usr/sbin/haproxy", "-db", "-f", folder_.Write("haproxy.cfg", ProxyConfig())});
}

void TestCluster::Launch(Member& member) const {
  std::vector<std::string> flags = {"--store=" + database_.url(),
                                    "--listen=" + member.grpc.address(),
                                    "--http=" + member.http.address(), "--threads=2"};
  flags.insert(flags.end(), flags_.begin(), flags_.end());
  member.program = std::make_unique<ServerProcess>(std::move(flags));
}

void TestCluster::Restart(int index) {
  Launch(replicas_.at(index));
  replica(index).AwaitListening();
}

// The shipped file with this cluster's addresses, which need no resolver.
std::string TestCluster::ProxyConfig() const {
  std::ifstream shipped(DRIFTLESS_HAPROXY_CONFIG);
  std::string config;
  for (std::string line; std::getline(shipped, line) && !absl::StartsWith(line, "  server ");)
    absl::StrAppend(&config,
                    absl::StartsWith(line, "  bind ") ? "  bind " + front_.address() : line, "\n");
  for (const Member& member : replicas_) {
    absl::StrAppend(&config, "  server replica-", member.grpc.number(), " ", member.grpc.address(),
                    " port ", member.http.number(), "\n");
  }
  return config;
}

client::Client TestCluster::ClientOf(int index, const std::string& token) const {
  return PatientClient(address(index), token);
}

client::Client TestCluster::BalancedClient() const { return PatientClient(front_.address()); }

int TestCluster::OwnerOf(const std::string& map, const client::Client& client) const {
  const std::string owner = Must(client.GetMap(map)).owner();
  for (int index = 0; index < kReplicas; ++index) {
    if (address(index) == owner) return index;
  }
  throw std::runtime_error("no replica is at \"" + owner + "\"");
}

}  // namespace driftless::harness

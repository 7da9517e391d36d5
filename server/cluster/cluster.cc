#include "server/cluster/cluster.h"

#include <grpcpp/security/auth_metadata_processor.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include <utility>
#include <vector>

#include "core/geometry/status.h"
#include "server/cluster/lease_manager.h"
#include "server/cluster/relay.h"
#include "server/cluster/remote_link.h"
#include "server/ops/secrets.h"

namespace driftless::server {
namespace {

constexpr int kSecretBytes = 32;
// A replica that has stalled holds up every settling of a map until this notices.
constexpr int kPeerPingMs = 2'000;
constexpr int kPeerPingPatienceMs = 4'000;
constexpr std::chrono::milliseconds kPeerShutdownGrace{500};

// Lets in only those who have read this replica's secret from the store.
class SecretCheck : public grpc::AuthMetadataProcessor {
 public:
  explicit SecretCheck(const std::string& secret) : hash_(Sha256Hex(secret)) {}

  bool IsBlocking() const override { return false; }

  grpc::Status Process(const InputMetadata& metadata, grpc::AuthContext* /*context*/,
                       OutputMetadata* /*consumed*/, OutputMetadata* /*response*/) override {
    const auto shown = metadata.find(kPeerSecretHeader);
    // Hashes are compared, so that the time taken says nothing of the secret.
    if (shown != metadata.end() && Sha256Hex({shown->second.data(), shown->second.size()}) == hash_)
      return grpc::Status::OK;
    return {grpc::UNAUTHENTICATED, "this port is for the other replicas"};
  }

 private:
  std::string hash_;
};

}  // namespace

struct Cluster::Parts {
  SharedStore& store;
  Fleet& fleet;
  const Gate& gate;
  Peers peers;
  std::vector<grpc::Service*> shared;
  std::vector<std::unique_ptr<grpc::Service>> relays;
  std::unique_ptr<grpc::CallbackGenericService> links;
  std::unique_ptr<LeaseManager> lease_manager;
  std::unique_ptr<grpc::Server> server;
};

Cluster::Cluster(SharedStore* store, Fleet* fleet, const Gate* gate, absl::Duration lease)
    : parts_(new Parts{*store, *fleet, *gate, Peers(store)}) {
  Peers* const peers = &parts_->peers;
  parts_->links = MakeLinkService(fleet);
  parts_->lease_manager = std::make_unique<LeaseManager>(store, fleet, peers, lease);
  fleet->JoinCluster(
      [peers](
          const Attachment& attachment,
          const std::shared_ptr<Downlink>& downlink) -> absl::StatusOr<std::shared_ptr<Uplink>> {
        // A running session must not wait for the database.
        DRIFTLESS_ASSIGN_OR_RETURN(
            auto owner,
            peers->OwnerOf(attachment.map, /*from_memory=*/attachment.joining == Joining::kRelink));
        return DialPeer(std::move(owner), attachment, downlink);
      });
}

Cluster::~Cluster() = default;

grpc::Service* Cluster::Share(const std::string& name, grpc::Service* own) {
  parts_->shared.push_back(own);
  parts_->relays.push_back(MakeRelay(name, &parts_->peers, &parts_->gate, &parts_->fleet.host()));
  return parts_->relays.back().get();
}

absl::StatusOr<std::string> Cluster::Join(const Address& address, Address peer_listen) {
  DRIFTLESS_ASSIGN_OR_RETURN(const KeyPair identity, MakeSelfSigned(kPeerName));
  Replica self{.id = parts_->store.replica_id(),
               .certificate = identity.certificate,
               .secret = RandomHex(kSecretBytes)};
  grpc::SslServerCredentialsOptions tls;
  tls.pem_key_cert_pairs.push_back({identity.key, identity.certificate});
  const std::shared_ptr<grpc::ServerCredentials> credentials = grpc::SslServerCredentials(tls);
  credentials->SetAuthMetadataProcessor(std::make_shared<SecretCheck>(self.secret));

  grpc::ServerBuilder builder;
  int port = 0;
  builder.AddListeningPort(peer_listen.ToString(), credentials, &port);
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, kPeerPingMs);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, kPeerPingPatienceMs);
  builder.AddChannelArgument("grpc.http2.ping_timeout_ms", kPeerPingPatienceMs);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, kPeerPingMs);
  builder.SetMaxReceiveMessageSize(-1);
  for (grpc::Service* service : parts_->shared) builder.RegisterService(service);
  builder.RegisterCallbackGenericService(parts_->links.get());
  parts_->server = builder.BuildAndStart();
  if (parts_->server == nullptr) return CannotListen(peer_listen);
  peer_listen.port = port;

  const auto reachable = [&](Address bound) {
    const std::string local = parts_->store.local_host();
    if (bound.host == "0.0.0.0" || bound.host == "::")
      bound.host = local.empty() ? "127.0.0.1" : local;
    return bound.ToString();
  };
  self.address = reachable(address);
  self.peer_address = reachable(peer_listen);
  parts_->fleet.set_address(self.address);
  DRIFTLESS_RETURN_IF_ERROR(parts_->lease_manager->Join(self));
  return self.peer_address;
}

absl::Status Cluster::health() const {
  DRIFTLESS_RETURN_IF_ERROR(parts_->lease_manager->health());
  return parts_->fleet.host().committer.status();
}

void Cluster::Leave() {
  if (parts_->lease_manager->Drain()) parts_->lease_manager->HandOverAll();
  parts_->fleet.CloseStreams();
  parts_->lease_manager->HandOverAll();
  if (parts_->server)
    parts_->server->Shutdown(std::chrono::system_clock::now() + kPeerShutdownGrace);
  parts_->lease_manager.reset();
  parts_->peers.DropAll();
}

}  // namespace driftless::server

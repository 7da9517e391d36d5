#include "server/cluster/peers.h"

#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include <algorithm>
#include <optional>
#include <utility>

#include "absl/strings/str_cat.h"

namespace driftless::server {
namespace {

constexpr int kPeerRetryMs = 200;
constexpr int kPeerKeepaliveMs = 10'000;

}  // namespace

Peer::Peer(const Replica& replica) : replica_(replica) {
  grpc::ChannelArguments arguments;
  arguments.SetSslTargetNameOverride(kPeerName);
  arguments.SetMaxReceiveMessageSize(-1);
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, kPeerRetryMs);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, kPeerRetryMs);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, kPeerKeepaliveMs);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, kPeerKeepaliveMs);
  arguments.SetInt("grpc.http2.ping_timeout_ms", kPeerKeepaliveMs);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  channel_ = grpc::CreateCustomChannel(
      replica.peer_address, grpc::SslCredentials({.pem_root_certs = replica.certificate}),
      arguments);
}

void Peer::Drop() {
  const absl::MutexLock lock(&mutex_);
  dropped_ = true;
  for (grpc::ClientContext* call : calls_) call->TryCancel();
}

PeerCall::PeerCall(std::shared_ptr<Peer> peer) : peer_(std::move(peer)) {
  context_.AddMetadata(kPeerSecretHeader, peer_->replica().secret);
  const absl::MutexLock lock(&peer_->mutex_);
  peer_->calls_.insert(&context_);
  if (peer_->dropped_) context_.TryCancel();
}

PeerCall::~PeerCall() {
  const absl::MutexLock lock(&peer_->mutex_);
  peer_->calls_.erase(&context_);
}

absl::Status PeerCall::Outcome(const grpc::Status& status) {
  const grpc::StatusCode code = status.error_code();
  if (code == grpc::CANCELLED || code == grpc::INTERNAL)
    return absl::UnavailableError("the map's owner has gone");
  return {static_cast<absl::StatusCode>(code), status.error_message()};
}

void Peers::Update(const Directory& directory, bool trusted, absl::Time asked_for) {
  std::vector<std::shared_ptr<Peer>> gone;
  {
    const absl::MutexLock lock(&mutex_);
    if (trusted)
      std::erase_if(owners_, [&](const auto& known) { return known.second.learnt <= asked_for; });
    for (const auto& [map, fence, owner] : directory.maps) {
      if (!trusted && owner.empty()) continue;
      Owner& known = owners_[map.name];
      if (known.learnt <= asked_for) known = {owner, asked_for};
    }
    std::erase_if(peers_, [&](const auto& peer) {
      const bool stays =
          !trusted || std::ranges::count(directory.replicas, peer.first, &Replica::id) > 0;
      if (!stays) gone.push_back(peer.second);
      return !stays;
    });
    for (const Replica& replica : directory.replicas) {
      if (!peers_.contains(replica.id)) peers_[replica.id] = std::make_shared<Peer>(replica);
    }
  }
  for (const auto& peer : gone) peer->Drop();
}

void Peers::Refresh() {
  const absl::Time now = SteadyNow();
  if (const auto directory = store_.ReadDirectory(); directory.ok())
    Update(*directory, /*trusted=*/false, now);
}

absl::StatusOr<std::shared_ptr<Peer>> Peers::OwnerOf(const std::string& map, bool from_memory) {
  std::optional<std::string> owner;
  {
    const absl::MutexLock lock(&mutex_);
    if (const auto known = owners_.find(map); known != owners_.end()) owner = known->second.id;
  }
  if (!owner || !from_memory) {
    const absl::StatusOr<std::string> stored = store_.OwnerOf(map);
    if (!stored.ok() && (!owner || absl::IsNotFound(stored.status()))) return stored.status();
    if (stored.ok() && !stored->empty()) {
      owner = *stored;
      // The store may be gone before the next directory has been read.
      const absl::MutexLock lock(&mutex_);
      owners_[map] = {*stored, SteadyNow()};
    }
  }
  if (owner && !owner->empty() && !from_memory && !Find(*owner).ok()) Refresh();
  auto peer = Find(owner.value_or(""));
  if (peer.ok()) return peer;
  return absl::UnavailableError(absl::StrCat("map \"", map, "\" is between owners"));
}

absl::StatusOr<std::shared_ptr<Peer>> Peers::Find(const std::string& id) const {
  const absl::MutexLock lock(&mutex_);
  if (const auto found = peers_.find(id); found != peers_.end()) return found->second;
  return absl::UnavailableError("the replica is not in its cluster just now");
}

std::vector<std::shared_ptr<Peer>> Peers::All() const {
  const absl::MutexLock lock(&mutex_);
  std::vector<std::shared_ptr<Peer>> all;
  for (const auto& [id, peer] : peers_) all.push_back(peer);
  return all;
}

std::vector<std::string> Peers::MapNames() const {
  const absl::MutexLock lock(&mutex_);
  std::vector<std::string> names;
  for (const auto& [name, owner] : owners_) names.push_back(name);
  return names;
}

}  // namespace driftless::server

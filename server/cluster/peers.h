// The other replicas, and this one, as they can be called.
#pragma once

#include <grpcpp/channel.h>
#include <grpcpp/client_context.h>

#include <map>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "absl/synchronization/mutex.h"
#include "server/store/shared_store.h"

namespace driftless::server {

// Every replica's certificate is for this name, and its secret travels in this header.
inline constexpr char kPeerName[] = "driftless-peer";
inline constexpr char kPeerSecretHeader[] = "driftless-peer-secret";

// Thread-safe.
class Peer {
 public:
  explicit Peer(const Replica& replica);

  const Replica& replica() const { return replica_; }
  const std::shared_ptr<grpc::Channel>& channel() const { return channel_; }

  // Cancels its calls. A replica that has stalled would never end them.
  void Drop();

 private:
  friend class PeerCall;

  const Replica replica_;
  std::shared_ptr<grpc::Channel> channel_;
  absl::Mutex mutex_;
  std::set<grpc::ClientContext*> calls_ ABSL_GUARDED_BY(mutex_);
  bool dropped_ ABSL_GUARDED_BY(mutex_) = false;
};

// The context of one call to a peer.
class PeerCall {
 public:
  explicit PeerCall(std::shared_ptr<Peer> peer);
  ~PeerCall();

  grpc::ClientContext* context() { return &context_; }
  const std::shared_ptr<grpc::Channel>& channel() const { return peer_->channel(); }

  // The call's outcome, with Unavailable for a failure of the link itself.
  static absl::Status Outcome(const grpc::Status& status);

 private:
  std::shared_ptr<Peer> peer_;
  grpc::ClientContext context_;
};

// Thread-safe.
class Peers {
 public:
  explicit Peers(SharedStore* store) : store_(*store) {}

  // Unless the directory is `trusted`, nothing that is missing from it is forgotten. Nor is an
  // owner that has been learnt of since the directory was `asked_for`.
  void Update(const Directory& directory, bool trusted, absl::Time asked_for);
  // Learns of new replicas and maps from the store, unless it is away. It may block.
  void Refresh();
  void DropAll() { Update({}, /*trusted=*/true, absl::InfiniteFuture()); }

  // Asks the store, and so may block, unless an answer from memory will do or the store is away.
  // NotFound if there is no such map, and Unavailable while it has no owner.
  absl::StatusOr<std::shared_ptr<Peer>> OwnerOf(const std::string& map, bool from_memory);
  absl::StatusOr<std::shared_ptr<Peer>> Self() const { return Find(store_.replica_id()); }
  std::vector<std::shared_ptr<Peer>> All() const;
  std::vector<std::string> MapNames() const;

 private:
  struct Owner {
    std::string id;
    absl::Time learnt = absl::InfinitePast();
  };

  absl::StatusOr<std::shared_ptr<Peer>> Find(const std::string& id) const;

  SharedStore& store_;
  mutable absl::Mutex mutex_;
  // By id, and their ids by map.
  std::map<std::string, std::shared_ptr<Peer>> peers_ ABSL_GUARDED_BY(mutex_);
  std::map<std::string, Owner> owners_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace driftless::server

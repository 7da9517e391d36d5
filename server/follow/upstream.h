// The fleet's server, as a vehicle's own server calls it.
#pragma once

#include <memory>
#include <set>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/synchronization/mutex.h"
#include "client/cpp/connection.h"
#include "driftless/follow/v1/follow.pb.h"
#include "server/follow/follow_options.h"
#include "server/maps/hosted_map.h"

namespace driftless::server {

namespace wire = ::driftless::follow::v1;

// Thread-safe. Every call blocks, and is Unavailable while there is no link.
class Upstream {
 public:
  // It only checks the options.
  static absl::StatusOr<std::unique_ptr<Upstream>> Make(const FollowOptions& options);

  // Those that the token is for.
  absl::StatusOr<std::vector<std::string>> ListMaps();
  absl::StatusOr<wire::MapDescription> DescribeMap(const wire::DescribeMapRequest& request);
  absl::StatusOr<wire::ReadTilesResponse> ReadTiles(const wire::ReadTilesRequest& request);
  absl::StatusOr<wire::DeliverResponse> Deliver(const wire::DeliverRequest& request);

  // Ends the calls in progress, and fails all later ones. Call it once.
  void Cancel();

 private:
  explicit Upstream(std::shared_ptr<client::Connection> connection)
      : connection_(std::move(connection)) {}

  template <typename Stub, typename Request, typename Response>
  absl::StatusOr<Response> Call(grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&,
                                                             Response*),
                                const Request& request);

  const std::shared_ptr<client::Connection> connection_;
  absl::Mutex mutex_;
  std::set<grpc::ClientContext*> calls_ ABSL_GUARDED_BY(mutex_);
};

// For the map's strand.
wire::Copy CopyOf(HostedMap& map);

// Runs `task` on the map's strand, and waits for it.
absl::Status RunOnStrand(HostedMap& map, absl::FunctionRef<absl::Status()> task);

}  // namespace driftless::server

#include "server/follow/upstream.h"

#include "absl/synchronization/notification.h"
#include "absl/time/clock.h"
#include "client/cpp/grpc_status.h"
#include "core/geometry/status.h"
#include "driftless/follow/v1/follow.grpc.pb.h"
#include "driftless/v1/maps.grpc.pb.h"

namespace driftless::server {
namespace {

// Enough for a megabyte at 70 kbit/s. Pings notice a dead link much sooner.
constexpr absl::Duration kCallPatience = absl::Minutes(2);
// Long enough to try each of several addresses. After that the caller has fresher news to send.
constexpr absl::Duration kRetryFor = absl::Seconds(1);

}  // namespace

absl::StatusOr<std::unique_ptr<Upstream>> Upstream::Make(const FollowOptions& options) {
  DRIFTLESS_ASSIGN_OR_RETURN(
      auto connection,
      client::Connection::MakeUnconnected(
          options.server, {.retry_for = kRetryFor, .token = options.token, .tls = options.tls}));
  return std::unique_ptr<Upstream>(new Upstream(std::move(connection)));
}

template <typename Stub, typename Request, typename Response>
absl::StatusOr<Response> Upstream::Call(grpc::Status (Stub::*method)(grpc::ClientContext*,
                                                                     const Request&, Response*),
                                        const Request& request) {
  Response response;
  DRIFTLESS_RETURN_IF_ERROR(connection_->Retry([&]() -> absl::Status {
    grpc::ClientContext context;
    context.set_deadline(absl::ToChronoTime(absl::Now() + kCallPatience));
    connection_->Authorize(context);
    {
      const absl::MutexLock lock(&mutex_);
      DRIFTLESS_RETURN_IF_ERROR(connection_->CheckNotCancelled());
      calls_.insert(&context);
    }
    Stub stub(connection_->channel());
    const grpc::Status status = (stub.*method)(&context, request, &response);
    const absl::MutexLock lock(&mutex_);
    calls_.erase(&context);
    return client::FromGrpc(status);
  }));
  return response;
}

absl::StatusOr<std::vector<std::string>> Upstream::ListMaps() {
  std::vector<std::string> names;
  v1::ListMapsRequest request;
  do {
    DRIFTLESS_ASSIGN_OR_RETURN(const v1::ListMapsResponse page,
                               Call(&v1::Maps::Stub::ListMaps, request));
    for (const v1::Map& map : page.maps()) names.push_back(map.name());
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  return names;
}

absl::StatusOr<wire::MapDescription> Upstream::DescribeMap(
    const wire::DescribeMapRequest& request) {
  return Call(&wire::Follow::Stub::DescribeMap, request);
}

absl::StatusOr<wire::ReadTilesResponse> Upstream::ReadTiles(const wire::ReadTilesRequest& request) {
  return Call(&wire::Follow::Stub::ReadTiles, request);
}

absl::StatusOr<wire::DeliverResponse> Upstream::Deliver(const wire::DeliverRequest& request) {
  return Call(&wire::Follow::Stub::Deliver, request);
}

void Upstream::Cancel() {
  const absl::MutexLock lock(&mutex_);
  connection_->Cancel();
  for (grpc::ClientContext* call : calls_) call->TryCancel();
}

wire::Copy CopyOf(HostedMap& map) {
  const MapStorage& storage = map.context().storage;
  wire::Copy copy;
  copy.set_map_id(storage.head.copy.source);
  if (const RevisionEntry latest = storage.revisions.latest(); latest.number > 0) {
    copy.set_revision(latest.number);
    copy.set_manifest(latest.manifest);
  }
  return copy;
}

absl::Status RunOnStrand(HostedMap& map, absl::FunctionRef<absl::Status()> task) {
  absl::Status outcome;
  absl::Notification done;
  DRIFTLESS_RETURN_IF_ERROR(map.TryPost([&] {
    outcome = map.retirement();
    if (outcome.ok()) outcome = task();
    done.Notify();
  }));
  done.WaitForNotification();
  return outcome;
}

}  // namespace driftless::server

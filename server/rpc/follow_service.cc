// The calls of vehicles' own servers.

#include <utility>

#include "core/geometry/status.h"
#include "driftless/follow/v1/follow.grpc.pb.h"
#include "server/follow/original.h"
#include "server/ops/quota.h"
#include "server/rpc/fields.h"
#include "server/rpc/read_report.h"
#include "server/rpc/services.h"

namespace driftless::server {
namespace {

// One call, which ends when it is finished, and holds its place until then.
class FollowCall {
 public:
  FollowCall(const Host& host, grpc::CallbackServerContext* context)
      : host_(host), reactor_(context->DefaultReactor()) {}

  grpc::ServerUnaryReactor* reactor() const { return reactor_; }
  void Hold(Quota::Ticket ticket) { ticket_ = std::move(ticket); }

  void Finish(const absl::Status& status) {
    ticket_.reset();
    reactor_->Finish(Conclude(host_, status));
  }
  // For a step that has passed the call on, unless it has failed.
  void FinishIfFailed(const absl::Status& status) {
    if (!status.ok()) Finish(status);
  }

 private:
  const Host& host_;
  grpc::ServerUnaryReactor* const reactor_;
  Quota::Ticket ticket_;
};

class FollowService : public wire::Follow::CallbackService {
 public:
  FollowService(Fleet* fleet, const Gate* gate) : fleet_(*fleet), gate_(*gate) {}

  grpc::ServerUnaryReactor* DescribeMap(grpc::CallbackServerContext* context,
                                        const wire::DescribeMapRequest* request,
                                        wire::MapDescription* out) override {
    return Begin(context, request->map(), [=, this](const Call& call) {
      return OnStrand(call, fleet_.Find(request->map()), [=](HostedMap& map) {
        *out = DescribeTo(map, request->copy());
        call->Finish(absl::OkStatus());
        return absl::OkStatus();
      });
    });
  }

  grpc::ServerUnaryReactor* ReadTiles(grpc::CallbackServerContext* context,
                                      const wire::ReadTilesRequest* request,
                                      wire::ReadTilesResponse* out) override {
    return Begin(context, request->map(), [=, this](const Call& call) {
      return OnStrand(call, fleet_.Find(request->map()), [=, this](HostedMap& map) -> absl::Status {
        DRIFTLESS_ASSIGN_OR_RETURN(const auto read, TileReaderFor(map, *request));
        fleet_.host().io_pool.Post(Work::kMap, [=] { call->Finish(read(*out)); });
        return absl::OkStatus();
      });
    });
  }

  grpc::ServerUnaryReactor* Deliver(grpc::CallbackServerContext* context,
                                    const wire::DeliverRequest* request,
                                    wire::DeliverResponse* out) override {
    const Caller caller = CallerOf(*context, gate_);
    return Begin(context, request->map(), [=, this](const Call& call) {
      fleet_.host().io_pool.Post(
          Work::kMap, [=, this] { call->FinishIfFailed(Take(call, caller, *request, *out)); });
      return absl::OkStatus();
    });
  }

 private:
  using Call = std::shared_ptr<FollowCall>;

  grpc::ServerUnaryReactor* Begin(grpc::CallbackServerContext* context, const std::string& map,
                                  absl::FunctionRef<absl::Status(const Call&)> step) {
    const auto call = std::make_shared<FollowCall>(fleet_.host(), context);
    call->FinishIfFailed([&]() -> absl::Status {
      DRIFTLESS_RETURN_IF_ERROR(CallerOf(*context, gate_).May(Right::kReadMap, map));
      DRIFTLESS_RETURN_IF_ERROR(CheckMapName("map", map));
      if (fleet_.host().limits.following)
        return absl::FailedPreconditionError("this server follows another, and has no followers");
      DRIFTLESS_ASSIGN_OR_RETURN(Quota::Ticket ticket, calls_.Take());
      call->Hold(std::move(ticket));
      return step(call);
    }());
    return call->reactor();
  }

  static absl::Status OnStrand(const Call& call, const Fleet::MapOrError& found,
                               std::function<absl::Status(HostedMap&)> step) {
    DRIFTLESS_RETURN_IF_ERROR(found.status());
    return (*found)->TryPost([call, map = *found, step = std::move(step)] {
      const absl::Status retired = map->retirement();
      call->FinishIfFailed(retired.ok() ? step(*map) : retired);
    });
  }

  Fleet::MapOrError FindOrCreate(const wire::DeliverRequest& request) {
    Fleet::MapOrError map = fleet_.Find(request.map());
    if (map.ok() || request.copy().map_id() != 0 || fleet_.host().limits.known_maps_only)
      return map;
    map = fleet_.Create(request.map(), {});
    return absl::IsAlreadyExists(map.status()) ? fleet_.Find(request.map()) : map;
  }

  absl::Status Take(const Call& call, const Caller& caller, const wire::DeliverRequest& request,
                    wire::DeliverResponse& out) {
    DRIFTLESS_ASSIGN_OR_RETURN(auto reports, ReadReports(request, caller, out));
    if (reports.empty()) {
      call->Finish(absl::OkStatus());
      return absl::OkStatus();
    }
    const bool stores = std::ranges::any_of(reports, &ReceivedReport::number);
    auto take = [=, this, &request, &out,
                 reports = std::move(reports)](HostedMap& map) mutable -> absl::Status {
      if (!IsCopyOf(map, request.copy()))
        return absl::FailedPreconditionError("the map has been replaced since it was copied");
      DRIFTLESS_RETURN_IF_ERROR(intake_.Take(map, reports, out));
      const auto finish = [call](const absl::Status& stored) { call->Finish(stored); };
      stores ? map.commits().WhenDurable(finish) : finish(absl::OkStatus());
      return absl::OkStatus();
    };
    return OnStrand(call, FindOrCreate(request), std::move(take));
  }

  Fleet& fleet_;
  const Gate& gate_;
  Quota calls_{kMaxFollowerCalls, "calls from vehicles' servers"};
  ReportIntake intake_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeFollowService(Fleet* fleet, const Gate* gate) {
  return std::make_unique<FollowService>(fleet, gate);
}

}  // namespace driftless::server

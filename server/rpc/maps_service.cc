// The operators' calls. Whatever touches a map's estimator runs on that map's strand.

#include <algorithm>
#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "core/geometry/status.h"
#include "driftless/v1/maps.grpc.pb.h"
#include "server/rpc/fields.h"
#include "server/rpc/maps_streams.h"
#include "server/rpc/services.h"
#include "server/rpc/to_proto.h"

namespace driftless::server {
namespace {

constexpr int kMaxPageSize = 1'000;

using Context = grpc::CallbackServerContext;
using Unary = grpc::ServerUnaryReactor;

absl::StatusOr<int> ReadPageSize(int asked) {
  if (asked < 0) return BadField("page_size", "must be zero or more");
  return asked == 0 ? kMaxPageSize : std::min(asked, kMaxPageSize);
}

absl::StatusOr<MapOptions> ReadMapOptions(const v1::MapOptions& options) {
  MapOptions read;
  if (!v1::Estimator_IsValid(options.estimator())) {
    return BadField("estimator", "is not one that this server knows");
  }
  if (options.estimator() == v1::ESTIMATOR_DENSE_EKF) read.estimator = EstimatorKind::kDenseEkf;
  if (options.lost_sigma() != 0) read.lost_sigma = options.lost_sigma();
  DRIFTLESS_RETURN_IF_ERROR(CheckRange("lost_sigma", read.lost_sigma, kMinSigma, kMaxCoordinate));
  DRIFTLESS_RETURN_IF_ERROR(
      CheckName("coordinate_system", options.coordinate_system(), kMaxNameBytes));
  return read;
}

void Describe(const HostedMap& map, const HostedSession& session, v1::Session* out) {
  ToProto(session, map.status().projection.get(), out);
}

class MapsService : public v1::Maps::CallbackService {
 public:
  explicit MapsService(Fleet* fleet) : fleet_(*fleet) {}

  Unary* CreateMap(Context* context, const v1::CreateMapRequest* request, v1::Map* out) override {
    absl::StatusOr<Quota::Ticket> ticket = creations_.Take();
    if (!ticket.ok()) return Answer(context, ticket.status());
    const auto held = std::make_shared<Quota::Ticket>(*std::move(ticket));
    Unary* reactor = context->DefaultReactor();
    // On a worker, because looking up a coordinate system reads a database.
    fleet_.host().pool.Post(Work::kReply, [=, this] {
      const absl::Status created = Within("map", Create(request->map(), out));
      held->reset();
      reactor->Finish(ToGrpc(created));
    });
    return reactor;
  }

  Unary* GetMap(Context* context, const v1::GetMapRequest* request, v1::Map* out) override {
    const Fleet::MapOrError map = Find(request->map());
    if (map.ok()) ToProto(**map, out);
    return Answer(context, map.status());
  }

  Unary* ListMaps(Context* context, const v1::ListMapsRequest* request,
                  v1::ListMapsResponse* out) override {
    return Answer(context, List(*request, out));
  }

  Unary* FreezeMap(Context* context, const v1::FreezeMapRequest* request, v1::Map* out) override {
    return SetFrozen(context, request->map(), true, out);
  }

  Unary* UnfreezeMap(Context* context, const v1::UnfreezeMapRequest* request,
                     v1::Map* out) override {
    return SetFrozen(context, request->map(), false, out);
  }

  Unary* DeleteMap(Context* context, const v1::DeleteMapRequest* request,
                   google::protobuf::Empty* /*out*/) override {
    const absl::Status named = CheckMapName("map", request->map());
    return Answer(context, named.ok() ? fleet_.Delete(request->map(), request->force()) : named);
  }

  Unary* SettleMap(Context* context, const v1::SettleMapRequest* request, v1::Map* out) override {
    return OnStrand(context, request->map(), [=](HostedMap& map) {
      map.Settle(request->optimize());
      ToProto(map, out);
      return absl::OkStatus();
    });
  }

  Unary* GetSession(Context* context, const v1::GetSessionRequest* request,
                    v1::Session* out) override {
    return Answer(context, FindSession(*request, out).status());
  }

  Unary* ListSessions(Context* context, const v1::ListSessionsRequest* request,
                      v1::ListSessionsResponse* out) override {
    return Answer(context, List(*request, out));
  }

  Unary* EndSession(Context* context, const v1::EndSessionRequest* request,
                    v1::Session* out) override {
    const auto session = FindSession(*request, out);
    if (session.ok()) {
      (*session)->End(absl::AbortedError("an operator ended the session"));
      out->set_open(false);
    }
    return Answer(context, session.status());
  }

  Unary* DropSession(Context* context, const v1::DropSessionRequest* request,
                     v1::Session* out) override {
    return OnStrand(context, request->map(), [=, this](HostedMap& map) -> absl::Status {
      DRIFTLESS_ASSIGN_OR_RETURN(const auto session,
                                 map.FindSession(SessionId{request->session_id()}));
      DRIFTLESS_RETURN_IF_ERROR(map.DropSession(*session));
      log().Write(LogLevel::kInfo, "session dropped",
                  {{"map", map.name()}, {"session", request->session_id()}});
      Describe(map, *session, out);
      return absl::OkStatus();
    });
  }

  grpc::ServerWriteReactor<v1::WatchPosesResponse>* WatchPoses(
      Context* context, const v1::WatchPosesRequest* request) override {
    return new WatchStream(watchers_, Find(request->map()), *request, context);
  }

  grpc::ServerReadReactor<v1::UploadLayerRequest>* UploadLayer(
      Context* /*context*/, v1::UploadLayerResponse* out) override {
    return new UploadStream(uploads_, &fleet_, out);
  }

  grpc::ServerWriteReactor<v1::ReadTrajectoryResponse>* ReadTrajectory(
      Context* /*context*/, const v1::ReadTrajectoryRequest* request) override {
    return Stream<v1::ReadTrajectoryResponse>(*request);
  }

  grpc::ServerWriteReactor<v1::ReadOccupancyResponse>* ReadOccupancy(
      Context* /*context*/, const v1::ReadOccupancyRequest* request) override {
    return Stream<v1::ReadOccupancyResponse>(*request);
  }

  grpc::ServerWriteReactor<v1::ReadLandmarksResponse>* ReadLandmarks(
      Context* /*context*/, const v1::ReadLandmarksRequest* request) override {
    return Stream<v1::ReadLandmarksResponse>(*request);
  }

  grpc::ServerWriteReactor<v1::ReadRoadsResponse>* ReadRoads(
      Context* /*context*/, const v1::ReadRoadsRequest* request) override {
    return Stream<v1::ReadRoadsResponse>(*request);
  }

 private:
  const Logger& log() const { return fleet_.host().telemetry.log; }

  static Unary* Answer(Context* context, const absl::Status& status) {
    Unary* reactor = context->DefaultReactor();
    reactor->Finish(ToGrpc(status));
    return reactor;
  }

  Unary* OnStrand(Context* context, const std::string& name,
                  const std::function<absl::Status(HostedMap&)>& call) {
    const Fleet::MapOrError map = Find(name);
    if (!map.ok()) return Answer(context, map.status());
    Unary* reactor = context->DefaultReactor();
    const absl::Status posted =
        (*map)->TryPost([reactor, call, map = *map] { reactor->Finish(ToGrpc(call(*map))); });
    if (!posted.ok()) reactor->Finish(ToGrpc(posted));
    return reactor;
  }

  template <typename Response, typename Request>
  DownloadStream<Response>* Stream(const Request& request) {
    return new DownloadStream<Response>(downloads_, Find(request.map()), request);
  }

  Fleet::MapOrError Find(const std::string& name) const {
    DRIFTLESS_RETURN_IF_ERROR(CheckMapName("map", name));
    return fleet_.Find(name);
  }

  template <typename Request>
  absl::StatusOr<std::shared_ptr<HostedSession>> FindSession(const Request& request,
                                                             v1::Session* out) const {
    DRIFTLESS_ASSIGN_OR_RETURN(const auto map, Find(request.map()));
    auto session = map->FindSession(SessionId{request.session_id()});
    if (session.ok()) Describe(*map, **session, out);
    return session;
  }

  absl::Status Create(const v1::Map& wanted, v1::Map* out) {
    DRIFTLESS_RETURN_IF_ERROR(CheckMapName("name", wanted.name()));
    DRIFTLESS_ASSIGN_OR_RETURN(const MapOptions options,
                               Within("options", ReadMapOptions(wanted.options())));
    std::shared_ptr<const Projection> projection;
    if (const std::string& system = wanted.options().coordinate_system(); !system.empty()) {
      DRIFTLESS_ASSIGN_OR_RETURN(projection,
                                 Within("options.coordinate_system", Projection::Named(system)));
    }
    DRIFTLESS_ASSIGN_OR_RETURN(const auto map, fleet_.Create(wanted.name(), options, projection));
    ToProto(*map, out);
    return absl::OkStatus();
  }

  Unary* SetFrozen(Context* context, const std::string& name, bool frozen, v1::Map* out) {
    return OnStrand(context, name, [=, this](HostedMap& map) {
      map.SetFrozen(frozen);
      log().Write(LogLevel::kInfo, frozen ? "map frozen" : "map unfrozen", {{"map", map.name()}});
      ToProto(map, out);
      return absl::OkStatus();
    });
  }

  absl::Status List(const v1::ListMapsRequest& request, v1::ListMapsResponse* out) const {
    DRIFTLESS_ASSIGN_OR_RETURN(const int size, ReadPageSize(request.page_size()));
    for (const auto& map : fleet_.MapsAfter(request.page_token(), size + 1)) {
      if (out->maps_size() < size) {
        ToProto(*map, out->add_maps());
      } else {
        out->set_next_page_token(out->maps(size - 1).name());
      }
    }
    return absl::OkStatus();
  }

  absl::Status List(const v1::ListSessionsRequest& request, v1::ListSessionsResponse* out) const {
    DRIFTLESS_ASSIGN_OR_RETURN(const int size, ReadPageSize(request.page_size()));
    int64_t after = 0;
    if (!request.page_token().empty() && !absl::SimpleAtoi(request.page_token(), &after)) {
      return BadField("page_token", "did not come from this call");
    }
    DRIFTLESS_ASSIGN_OR_RETURN(const auto map, Find(request.map()));
    for (const auto& session : map->SessionsAfter(after, size + 1)) {
      if (out->sessions_size() < size) {
        Describe(*map, *session, out->add_sessions());
      } else {
        out->set_next_page_token(absl::StrCat(out->sessions(size - 1).session_id()));
      }
    }
    return absl::OkStatus();
  }

  Fleet& fleet_;
  Quota creations_{kMaxQueuedCalls, "maps being created"};
  Quota uploads_{kMaxUploads, "uploads"};
  Quota downloads_{kMaxDownloads, "downloads"};
  Quota watchers_{kMaxWatchers, "watchers"};
};

}  // namespace

std::unique_ptr<grpc::Service> MakeMapsService(Fleet* fleet) {
  return std::make_unique<MapsService>(fleet);
}

}  // namespace driftless::server

// The operators' calls. Whatever touches a map's estimator runs on that map's strand.

#include <algorithm>
#include <utility>

#include "core/geometry/status.h"
#include "driftless/v1/maps.grpc.pb.h"
#include "server/rpc/fields.h"
#include "server/rpc/maps_streams.h"
#include "server/rpc/revision_calls.h"
#include "server/rpc/services.h"
#include "server/rpc/session_calls.h"
#include "server/rpc/to_proto.h"
#include "server/rpc/upkeep_calls.h"

namespace driftless::server {
namespace {

using Context = grpc::CallbackServerContext;
using Unary = grpc::ServerUnaryReactor;
using Done = HostedMap::Done;

absl::StatusOr<MapOptions> ReadMapOptions(const v1::MapOptions& options) {
  MapOptions read;
  if (!v1::Estimator_IsValid(options.estimator())) {
    return BadField("estimator", "is not one that this server knows");
  }
  if (options.estimator() == v1::ESTIMATOR_DENSE_EKF) read.estimator = EstimatorKind::kDenseEkf;
  read.keeps_cloud = options.keep_point_cloud();
  if (options.lost_sigma() != 0) read.lost_sigma = options.lost_sigma();
  DRIFTLESS_RETURN_IF_ERROR(CheckRange("lost_sigma", read.lost_sigma, kMinSigma, kMaxCoordinate));
  DRIFTLESS_RETURN_IF_ERROR(
      CheckName("coordinate_system", options.coordinate_system(), kMaxNameBytes));
  return read;
}

class MapsService : public v1::Maps::CallbackService {
 public:
  MapsService(Fleet* fleet, const Gate* gate) : fleet_(*fleet), gate_(*gate) {}

  Unary* CreateMap(Context* context, const v1::CreateMapRequest* request, v1::Map* out) override {
    return OnIoPool(context, *request, request->map().name(),
                    [=, this] { return Within("map", Create(request->map(), out)); });
  }

  Unary* GetMap(Context* context, const v1::GetMapRequest* request, v1::Map* out) override {
    const OperatorCall call = Begin(context, kReads, *request);
    const Fleet::MapOrError map = Find(call, Right::kReadMap, request->map());
    if (map.ok()) DescribeFor(call.caller(), **map, out);
    return Answer(context, call, map.status());
  }

  Unary* ListMaps(Context* context, const v1::ListMapsRequest* request,
                  v1::ListMapsResponse* out) override {
    const OperatorCall call = Begin(context, kReads, *request);
    return Answer(context, call, List(call.caller(), *request, out));
  }

  Unary* FreezeMap(Context* context, const v1::FreezeMapRequest* request, v1::Map* out) override {
    return Change(context, request, out);
  }

  Unary* UnfreezeMap(Context* context, const v1::UnfreezeMapRequest* request,
                     v1::Map* out) override {
    return Change(context, request, out);
  }

  Unary* DeleteMap(Context* context, const v1::DeleteMapRequest* request,
                   google::protobuf::Empty* /*out*/) override {
    return OnIoPool(context, *request, request->map(), [=, this] {
      DRIFTLESS_RETURN_IF_ERROR(CheckMapName("map", request->map()));
      return fleet_.Delete(request->map(), request->force());
    });
  }

  Unary* SettleMap(Context* context, const v1::SettleMapRequest* request, v1::Map* out) override {
    // A replay settles many times a second, and its sessions keep what is not yet durable.
    return OnStrand(
        context, kReads, Right::kAdminister, *request, [=, this](HostedMap& map, Done done) {
          map.rounds().Settle(request->optimize());
          const Done describe = Describing(map, out, std::move(done));
          request->optimize() ? map.commits().WhenDurable(describe) : describe(map.retirement());
        });
  }

  Unary* RenameMap(Context* context, const v1::RenameMapRequest* request, v1::Map* out) override {
    const absl::Status may_take =
        CallerOf(*context, gate_).May(Right::kAdminister, request->new_name());
    return OnIoPool(context, *request, request->map(), [=, this] {
      DRIFTLESS_RETURN_IF_ERROR(may_take);
      DRIFTLESS_RETURN_IF_ERROR(CheckMapName("map", request->map()));
      DRIFTLESS_RETURN_IF_ERROR(CheckMapName("new_name", request->new_name()));
      const Fleet::MapOrError map = fleet_.Rename(request->map(), request->new_name());
      if (map.ok()) ToProto(**map, fleet_.address(), out);
      return map.status();
    });
  }

  Unary* PublishMap(Context* context, const v1::PublishMapRequest* request,
                    v1::Revision* out) override {
    return Change(context, request, out);
  }

  Unary* ListRevisions(Context* context, const v1::ListRevisionsRequest* request,
                       v1::ListRevisionsResponse* out) override {
    return ReadOnStrand(context, request, out);
  }

  Unary* CompareRevisions(Context* context, const v1::CompareRevisionsRequest* request,
                          v1::RevisionDifference* out) override {
    return ReadOnStrand(context, request, out);
  }

  Unary* RollBackMap(Context* context, const v1::RollBackMapRequest* request,
                     v1::Revision* out) override {
    return Change(context, request, out);
  }

  Unary* AlignMap(Context* context, const v1::AlignMapRequest* request,
                  v1::AlignMapResponse* out) override {
    return Change(context, request, out);
  }

  Unary* ListChangedPlaces(Context* context, const v1::ListChangedPlacesRequest* request,
                           v1::ListChangedPlacesResponse* out) override {
    return Read(context, request, out);
  }

  Unary* EraseArea(Context* context, const v1::EraseAreaRequest* request,
                   v1::Revision* out) override {
    return Change(context, request, out);
  }

  Unary* GetSession(Context* context, const v1::GetSessionRequest* request,
                    v1::Session* out) override {
    return Read(context, request, out);
  }

  Unary* ListSessions(Context* context, const v1::ListSessionsRequest* request,
                      v1::ListSessionsResponse* out) override {
    return Read(context, request, out);
  }

  Unary* EndSession(Context* context, const v1::EndSessionRequest* request,
                    v1::Session* out) override {
    return Change(context, request, out);
  }

  Unary* DropSession(Context* context, const v1::DropSessionRequest* request,
                     v1::Session* out) override {
    return OnStrand(context, kChanges, Right::kAdminister, *request,
                    [=, this](HostedMap& map, const Done& done) {
                      const absl::StatusOr<SessionPtr> session =
                          FindSession(map, request->session_id(), out);
                      if (!session.ok()) return done(session.status());
                      out->set_dropped(true);
                      map.dropper().Drop(*session, [=, this](const absl::Status& status) {
                        if (status.ok()) {
                          fleet_.host().telemetry.log.Write(
                              LogLevel::kInfo, "session dropped",
                              {{"map", request->map()}, {"session", request->session_id()}});
                        }
                        done(status);
                      });
                    });
  }

  Unary* HintSession(Context* context, const v1::HintSessionRequest* request,
                     v1::Session* out) override {
    return OnStrand(context, kChanges, Right::kAdminister, *request,
                    [=](HostedMap& map, const Done& done) { done(Serve(map, *request, out)); });
  }

  Unary* SampleScan(Context* context, const v1::SampleScanRequest* request,
                    v1::ScanSample* out) override {
    return Read(context, request, out);
  }

  grpc::ServerWriteReactor<v1::WatchPosesResponse>* WatchPoses(
      Context* context, const v1::WatchPosesRequest* request) override {
    const OperatorCall call = Begin(context, kReads, *request);
    return new WatchStream(call, watchers_, Find(call, Right::kView, request->map()), *request,
                           context);
  }

  grpc::ServerReadReactor<v1::UploadLayerRequest>* UploadLayer(
      Context* context, v1::UploadLayerResponse* out) override {
    return new UploadStream(uploads_, &fleet_, CallerOf(*context, gate_), out);
  }

  grpc::ServerWriteReactor<v1::ReadTrajectoryResponse>* ReadTrajectory(
      Context* context, const v1::ReadTrajectoryRequest* request) override {
    return Stream<v1::ReadTrajectoryResponse>(context, Right::kView, *request);
  }

  grpc::ServerWriteReactor<v1::ReadOccupancyResponse>* ReadOccupancy(
      Context* context, const v1::ReadOccupancyRequest* request) override {
    return Stream<v1::ReadOccupancyResponse>(context, Right::kReadMap, *request);
  }

  grpc::ServerWriteReactor<v1::ReadPointCloudResponse>* ReadPointCloud(
      Context* context, const v1::ReadPointCloudRequest* request) override {
    return Stream<v1::ReadPointCloudResponse>(context, Right::kView, *request);
  }

  grpc::ServerWriteReactor<v1::ReadLandmarksResponse>* ReadLandmarks(
      Context* context, const v1::ReadLandmarksRequest* request) override {
    return Stream<v1::ReadLandmarksResponse>(context, Right::kView, *request);
  }

  grpc::ServerWriteReactor<v1::ReadRoadsResponse>* ReadRoads(
      Context* context, const v1::ReadRoadsRequest* request) override {
    return Stream<v1::ReadRoadsResponse>(context, Right::kView, *request);
  }

  grpc::ServerWriteReactor<v1::ReadGraphResponse>* ReadGraph(
      Context* context, const v1::ReadGraphRequest* request) override {
    return Stream<v1::ReadGraphResponse>(context, Right::kView, *request);
  }

  grpc::ServerWriteReactor<v1::ExportMapResponse>* ExportMap(
      Context* context, const v1::ExportMapRequest* request) override {
    return Stream<v1::ExportMapResponse>(context, Right::kAdminister, *request);
  }

  grpc::ServerReadReactor<v1::ImportMapRequest>* ImportMap(Context* context,
                                                           v1::Map* out) override {
    return new ImportStream(uploads_, &fleet_, CallerOf(*context, gate_), out);
  }

 private:
  static constexpr OperatorCall::Effect kReads = OperatorCall::Effect::kReads;
  static constexpr OperatorCall::Effect kChanges = OperatorCall::Effect::kChanges;

  OperatorCall Begin(Context* context, OperatorCall::Effect effect,
                     const google::protobuf::Message& request) const {
    return {&fleet_.host(), CallerOf(*context, gate_), effect, &request};
  }

  static Unary* Answer(Context* context, const OperatorCall& call, const absl::Status& status) {
    Unary* reactor = context->DefaultReactor();
    reactor->Finish(call.Conclude(status));
    return reactor;
  }

  // For an admin's change that waits on the store.
  Unary* OnIoPool(Context* context, const google::protobuf::Message& request,
                  const std::string& map, const std::function<absl::Status()>& change) {
    const OperatorCall call = Begin(context, kChanges, request);
    const absl::Status allowed = call.caller().May(Right::kAdminister, map);
    absl::StatusOr<Quota::Ticket> ticket = allowed.ok() ? io_pool_.Take() : allowed;
    if (!ticket.ok()) return Answer(context, call, ticket.status());
    const auto held = std::make_shared<Quota::Ticket>(*std::move(ticket));
    Unary* reactor = context->DefaultReactor();
    fleet_.host().io_pool.Post(Work::kReply, [=] {
      const absl::Status status = change();
      held->reset();
      reactor->Finish(call.Conclude(status));
    });
    return reactor;
  }

  // `task` ends by calling what it is given, then or later.
  template <typename Request>
  Unary* OnStrand(Context* context, OperatorCall::Effect effect, Right right,
                  const Request& request, const std::function<void(HostedMap&, Done)>& task) {
    const OperatorCall call = Begin(context, effect, request);
    const Fleet::MapOrError map = Find(call, right, request.map());
    if (!map.ok()) return Answer(context, call, map.status());
    Unary* reactor = context->DefaultReactor();
    const auto finish = [call, reactor](const absl::Status& status) {
      reactor->Finish(call.Conclude(status));
    };
    const absl::Status posted = (*map)->TryPost([=, map = *map] {
      const absl::Status retired = map->retirement();
      retired.ok() ? task(*map, finish) : finish(retired);
    });
    if (!posted.ok()) finish(posted);
    return reactor;
  }

  // These three answer with the overload of Serve that takes the request.
  template <typename Request, typename Response>
  Unary* Read(Context* context, const Request* request, Response* out) {
    const OperatorCall call = Begin(context, kReads, *request);
    const Fleet::MapOrError map = Find(call, Right::kView, request->map());
    return Answer(context, call, map.ok() ? Serve(**map, *request, out) : map.status());
  }

  template <typename Request, typename Response>
  Unary* ReadOnStrand(Context* context, const Request* request, Response* out) {
    return OnStrand(context, kReads, Right::kView, *request,
                    [=](HostedMap& map, const Done& done) { done(Serve(map, *request, out)); });
  }

  // For an admin's call that is answered once its change is durable.
  template <typename Request, typename Response>
  Unary* Change(Context* context, const Request* request, Response* out) {
    return OnStrand(context, kChanges, Right::kAdminister, *request,
                    [=, this](HostedMap& map, Done done) {
                      if (const absl::Status status = Serve(map, *request, out); !status.ok())
                        return done(status);
                      if constexpr (std::is_same_v<Response, v1::Map>)
                        done = Describing(map, out, done);
                      map.commits().WhenDurable(done);
                    });
  }

  Done Describing(const HostedMap& map, v1::Map* out, Done done) const {
    return [this, &map, out, done = std::move(done)](const absl::Status& status) {
      ToProto(map, fleet_.address(), out);
      done(status);
    };
  }

  template <typename Response, typename Request>
  DownloadStream<Response>* Stream(Context* context, Right right, const Request& request) {
    const OperatorCall call = Begin(context, kReads, request);
    return new DownloadStream<Response>(call, downloads_, Find(call, right, request.map()),
                                        request);
  }

  Fleet::MapOrError Find(const OperatorCall& call, Right right, const std::string& name) const {
    DRIFTLESS_RETURN_IF_ERROR(call.caller().May(right, name));
    DRIFTLESS_RETURN_IF_ERROR(CheckMapName("map", name));
    return fleet_.Find(name);
  }

  void DescribeFor(const Caller& caller, const HostedMap& map, v1::Map* out) const {
    ToProto(map, fleet_.address(), out);
    out->set_may_administer(caller.May(Right::kAdminister, map.name()).ok());
  }

  absl::Status Create(const v1::Map& wanted, v1::Map* out) {
    DRIFTLESS_RETURN_IF_ERROR(CheckMapName("name", wanted.name()));
    MapHead head;
    DRIFTLESS_ASSIGN_OR_RETURN(head.options, Within("options", ReadMapOptions(wanted.options())));
    if (const std::string& system = wanted.options().coordinate_system(); !system.empty()) {
      DRIFTLESS_ASSIGN_OR_RETURN(const auto projection,
                                 Within("options.coordinate_system", Projection::Named(system)));
      head.coordinate_system = projection->name();
    }
    DRIFTLESS_ASSIGN_OR_RETURN(const auto map, fleet_.Create(wanted.name(), head));
    ToProto(*map, fleet_.address(), out);
    return absl::OkStatus();
  }

  absl::Status List(const Caller& caller, const v1::ListMapsRequest& request,
                    v1::ListMapsResponse* out) const {
    DRIFTLESS_RETURN_IF_ERROR(caller.May(Right::kReadMap));
    DRIFTLESS_ASSIGN_OR_RETURN(const int size, ReadPageSize(request.page_size()));
    for (const auto& map : fleet_.Maps()) {
      if (map->name() <= request.page_token() || !caller.May(Right::kReadMap, map->name()).ok())
        continue;
      if (out->maps_size() < size) {
        DescribeFor(caller, *map, out->add_maps());
      } else {
        out->set_next_page_token(out->maps(size - 1).name());
      }
    }
    return absl::OkStatus();
  }

  Fleet& fleet_;
  const Gate& gate_;
  Quota io_pool_{kMaxQueuedCalls, "maps being created or deleted"};
  Quota uploads_{kMaxUploads, "uploads"};
  Quota downloads_{kMaxDownloads, "downloads"};
  Quota watchers_{kMaxWatchers, "watchers"};
};

}  // namespace

std::unique_ptr<grpc::Service> MakeMapsService(Fleet* fleet, const Gate* gate) {
  return std::make_unique<MapsService>(fleet, gate);
}

}  // namespace driftless::server

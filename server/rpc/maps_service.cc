// The operators' calls. Whatever touches a map's estimator runs on that map's strand.

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/geometry/status.h"
#include "driftless/v1/maps.grpc.pb.h"
#include "server/rpc/fields.h"
#include "server/rpc/maps_streams.h"
#include "server/rpc/revision_calls.h"
#include "server/rpc/services.h"
#include "server/rpc/to_proto.h"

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
  MapsService(Fleet* fleet, const Gate* gate) : fleet_(*fleet), gate_(*gate) {}

  Unary* CreateMap(Context* context, const v1::CreateMapRequest* request, v1::Map* out) override {
    return OnIoPool(context, request->map().name(),
                    [=, this] { return Within("map", Create(request->map(), out)); });
  }

  Unary* GetMap(Context* context, const v1::GetMapRequest* request, v1::Map* out) override {
    const Fleet::MapOrError map = Find(context, Right::kReadMap, request->map());
    if (map.ok()) ToProto(**map, fleet_.address(), out);
    return Answer(context, map.status());
  }

  Unary* ListMaps(Context* context, const v1::ListMapsRequest* request,
                  v1::ListMapsResponse* out) override {
    return Answer(context, List(CallerOf(*context, gate_), *request, out));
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
    return OnIoPool(context, request->map(), [=, this] {
      DRIFTLESS_RETURN_IF_ERROR(CheckMapName("map", request->map()));
      return fleet_.Delete(request->map(), request->force());
    });
  }

  Unary* SettleMap(Context* context, const v1::SettleMapRequest* request, v1::Map* out) override {
    // A replay settles many times a second, and its sessions keep what is not yet durable.
    return OnStrand(
        context, Right::kAdminister, request->map(), [=, this](HostedMap& map, Done done) {
          map.rounds().Settle(request->optimize());
          const Done describe = Describing(map, out, std::move(done));
          request->optimize() ? map.commits().WhenDurable(describe) : describe(map.retirement());
        });
  }

  Unary* RenameMap(Context* context, const v1::RenameMapRequest* request, v1::Map* out) override {
    const absl::Status may_take =
        CallerOf(*context, gate_).May(Right::kAdminister, request->new_name());
    return OnIoPool(context, request->map(), [=, this] {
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
    return Changing(context, request->map(),
                    [=](HostedMap& map) { return Serve(map, *request, out); });
  }

  Unary* ListRevisions(Context* context, const v1::ListRevisionsRequest* request,
                       v1::ListRevisionsResponse* out) override {
    return OnStrand(context, Right::kView, request->map(),
                    [=](HostedMap& map, const Done& done) { done(Serve(map, *request, out)); });
  }

  Unary* CompareRevisions(Context* context, const v1::CompareRevisionsRequest* request,
                          v1::RevisionDifference* out) override {
    return OnStrand(context, Right::kView, request->map(),
                    [=](HostedMap& map, const Done& done) { done(Serve(map, *request, out)); });
  }

  Unary* RollBackMap(Context* context, const v1::RollBackMapRequest* request,
                     v1::Revision* out) override {
    return Changing(context, request->map(),
                    [=](HostedMap& map) { return Serve(map, *request, out); });
  }

  Unary* AlignMap(Context* context, const v1::AlignMapRequest* request,
                  v1::AlignMapResponse* out) override {
    return Changing(context, request->map(),
                    [=](HostedMap& map) { return Serve(map, *request, out); });
  }

  Unary* GetSession(Context* context, const v1::GetSessionRequest* request,
                    v1::Session* out) override {
    const Fleet::MapOrError map = Find(context, Right::kView, request->map());
    return Answer(
        context, map.ok() ? FindSession(**map, request->session_id(), out).status() : map.status());
  }

  Unary* ListSessions(Context* context, const v1::ListSessionsRequest* request,
                      v1::ListSessionsResponse* out) override {
    const Fleet::MapOrError map = Find(context, Right::kView, request->map());
    return Answer(context, map.ok() ? List(**map, *request, out) : map.status());
  }

  Unary* EndSession(Context* context, const v1::EndSessionRequest* request,
                    v1::Session* out) override {
    return Changing(context, request->map(), [=](HostedMap& map) -> absl::Status {
      DRIFTLESS_ASSIGN_OR_RETURN(const auto session, FindSession(map, request->session_id(), out));
      session->Dismiss(absl::AbortedError("an operator ended the session"));
      out->set_open(false);
      out->set_connected(false);
      return absl::OkStatus();
    });
  }

  Unary* DropSession(Context* context, const v1::DropSessionRequest* request,
                     v1::Session* out) override {
    return OnStrand(
        context, Right::kAdminister, request->map(), [=, this](HostedMap& map, const Done& done) {
          const absl::StatusOr<SessionPtr> session = FindSession(map, request->session_id(), out);
          if (!session.ok()) return done(session.status());
          out->set_dropped(true);
          map.dropper().Drop(*session, [=, this](const absl::Status& status) {
            if (status.ok()) {
              log().Write(LogLevel::kInfo, "session dropped",
                          {{"map", request->map()}, {"session", request->session_id()}});
            }
            done(status);
          });
        });
  }

  grpc::ServerWriteReactor<v1::WatchPosesResponse>* WatchPoses(
      Context* context, const v1::WatchPosesRequest* request) override {
    return new WatchStream(fleet_.host(), watchers_, CallerOf(*context, gate_),
                           Find(context, Right::kView, request->map()), *request, context);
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
  const Logger& log() const { return fleet_.host().telemetry.log; }

  Unary* Answer(Context* context, const absl::Status& status) const {
    Unary* reactor = context->DefaultReactor();
    reactor->Finish(Conclude(fleet_.host(), status));
    return reactor;
  }

  // For an admin's call that waits on the store.
  Unary* OnIoPool(Context* context, const std::string& map,
                  const std::function<absl::Status()>& call) {
    const absl::Status allowed = CallerOf(*context, gate_).May(Right::kAdminister, map);
    absl::StatusOr<Quota::Ticket> ticket = allowed.ok() ? io_pool_.Take() : allowed;
    if (!ticket.ok()) return Answer(context, ticket.status());
    const auto held = std::make_shared<Quota::Ticket>(*std::move(ticket));
    Unary* reactor = context->DefaultReactor();
    fleet_.host().io_pool.Post(Work::kReply, [=, this] {
      const absl::Status status = call();
      held->reset();
      reactor->Finish(Conclude(fleet_.host(), status));
    });
    return reactor;
  }

  // `call` ends by calling what it is given, then or later.
  Unary* OnStrand(Context* context, Right right, const std::string& name,
                  const std::function<void(HostedMap&, Done)>& call) {
    const Fleet::MapOrError map = Find(context, right, name);
    if (!map.ok()) return Answer(context, map.status());
    Unary* reactor = context->DefaultReactor();
    const auto finish = [this, reactor](const absl::Status& status) {
      reactor->Finish(Conclude(fleet_.host(), status));
    };
    const absl::Status posted = (*map)->TryPost([=, map = *map] {
      const absl::Status retired = map->retirement();
      retired.ok() ? call(*map, finish) : finish(retired);
    });
    if (!posted.ok()) finish(posted);
    return reactor;
  }

  // For an admin's call that is answered once its change is durable. `out` may be null.
  Unary* Changing(Context* context, const std::string& name,
                  const std::function<absl::Status(HostedMap&)>& change, v1::Map* out = nullptr) {
    return OnStrand(context, Right::kAdminister, name, [=, this](HostedMap& map, const Done& done) {
      const absl::Status status = change(map);
      status.ok() ? map.commits().WhenDurable(Describing(map, out, done)) : done(status);
    });
  }

  Done Describing(const HostedMap& map, v1::Map* out, Done done) const {
    return [this, &map, out, done = std::move(done)](const absl::Status& status) {
      if (out != nullptr) ToProto(map, fleet_.address(), out);
      done(status);
    };
  }

  template <typename Response, typename Request>
  DownloadStream<Response>* Stream(Context* context, Right right, const Request& request) {
    return new DownloadStream<Response>(fleet_.host(), downloads_,
                                        Find(context, right, request.map()), request);
  }

  Fleet::MapOrError Find(Context* context, Right right, const std::string& name) const {
    DRIFTLESS_RETURN_IF_ERROR(CallerOf(*context, gate_).May(right, name));
    DRIFTLESS_RETURN_IF_ERROR(CheckMapName("map", name));
    return fleet_.Find(name);
  }

  static absl::StatusOr<std::shared_ptr<HostedSession>> FindSession(const HostedMap& map,
                                                                    int64_t id, v1::Session* out) {
    DRIFTLESS_RETURN_IF_ERROR(map.retirement());
    SessionPtr session = map.sessions().Find(SessionId{id});
    if (session == nullptr) return NoSuchSession(map.name(), SessionId{id});
    Describe(map, *session, out);
    return session;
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

  Unary* SetFrozen(Context* context, const std::string& name, bool frozen, v1::Map* out) {
    return Changing(
        context, name,
        [=, this](HostedMap& map) {
          DRIFTLESS_RETURN_IF_ERROR(map.publisher().SetFrozen(frozen));
          log().Write(LogLevel::kInfo, frozen ? "map frozen" : "map unfrozen",
                      {{"map", map.name()}});
          return absl::OkStatus();
        },
        out);
  }

  absl::Status List(const Caller& caller, const v1::ListMapsRequest& request,
                    v1::ListMapsResponse* out) const {
    DRIFTLESS_RETURN_IF_ERROR(caller.May(Right::kReadMap));
    DRIFTLESS_ASSIGN_OR_RETURN(const int size, ReadPageSize(request.page_size()));
    for (const auto& map : fleet_.Maps()) {
      if (map->name() <= request.page_token() || !caller.May(Right::kReadMap, map->name()).ok())
        continue;
      if (out->maps_size() < size) {
        ToProto(*map, fleet_.address(), out->add_maps());
      } else {
        out->set_next_page_token(out->maps(size - 1).name());
      }
    }
    return absl::OkStatus();
  }

  static absl::Status List(const HostedMap& map, const v1::ListSessionsRequest& request,
                           v1::ListSessionsResponse* out) {
    DRIFTLESS_RETURN_IF_ERROR(map.retirement());
    DRIFTLESS_ASSIGN_OR_RETURN(const int size, ReadPageSize(request.page_size()));
    DRIFTLESS_ASSIGN_OR_RETURN(const int64_t after, ReadPageToken(request.page_token()));
    for (const auto& session : map.sessions().After(after, size + 1)) {
      if (out->sessions_size() < size) {
        Describe(map, *session, out->add_sessions());
      } else {
        out->set_next_page_token(absl::StrCat(out->sessions(size - 1).session_id()));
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

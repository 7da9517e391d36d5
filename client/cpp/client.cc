#include "client/cpp/client.h"

#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include <fstream>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/time/clock.h"
#include "client/cpp/grpc_status.h"
#include "client/cpp/layer_files.h"
#include "core/geometry/status.h"
#include "driftless/v1/maps.grpc.pb.h"

namespace driftless::client {
namespace {

using Stub = v1::Maps::Stub;

// A silent server is pinged after this long, and given up as long again later. Servers allow a
// ping every 5 s.
constexpr int kKeepaliveMs = 20'000;
// Short, so that a server that is just starting is found at once.
constexpr int kRetryMs = 100;
constexpr int kMaxResponseBytes = 32 << 20;
constexpr size_t kUploadChunkBytes = 1 << 20;

std::shared_ptr<grpc::Channel> MakeChannel(const std::string& address) {
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, kKeepaliveMs);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, kKeepaliveMs);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, kRetryMs);
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  // gRPC's retries keep a copy of what a stream sends.
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  arguments.SetMaxReceiveMessageSize(kMaxResponseBytes);
  // gRPC would send even these to the proxy that the environment names.
  for (const absl::string_view loopback : {"127.", "localhost:", "[::1]:"}) {
    if (absl::StartsWith(address, loopback)) arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  }
  return grpc::CreateCustomChannel(address, grpc::InsecureChannelCredentials(), arguments);
}

template <typename Request>
Request About(const std::string& map) {
  Request request;
  request.set_map(map);
  return request;
}

template <typename Request>
Request About(const std::string& map, int64_t session_id) {
  auto request = About<Request>(map);
  request.set_session_id(session_id);
  return request;
}

// Stops early, with no error, if the server has: its status says why.
absl::Status SendFile(const std::filesystem::path& path,
                      grpc::ClientWriter<v1::UploadLayerRequest>& writer) {
  std::ifstream file(path, std::ios::binary);
  v1::UploadLayerRequest request;
  request.mutable_chunk()->set_name(path.filename().string());
  std::string& data = *request.mutable_chunk()->mutable_data();
  do {
    data.resize(kUploadChunkBytes);
    file.read(data.data(), std::ssize(data));
    data.resize(file.gcount());
    if (!file && !file.eof()) return absl::UnknownError(path.string() + ": cannot be read");
  } while (writer.Write(request) && !file.eof());
  return absl::OkStatus();
}

}  // namespace

struct Client::Connection {
  void Limit(grpc::ClientContext& context) const {
    context.set_deadline(absl::ToChronoTime(absl::Now() + options.timeout));
  }

  template <typename Request, typename Response>
  absl::StatusOr<Response> Call(grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&,
                                                             Response*),
                                const Request& request) const {
    grpc::ClientContext context;
    Limit(context);
    Response response;
    DRIFTLESS_RETURN_IF_ERROR(FromGrpc((*maps.*method)(&context, request, &response)));
    return response;
  }

  template <typename Request, typename Response, typename OnPage>
  absl::Status List(grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&, Response*),
                    Request request, const OnPage& on_page) const {
    do {
      DRIFTLESS_ASSIGN_OR_RETURN(const Response page, Call(method, request));
      on_page(page);
      request.set_page_token(page.next_page_token());
    } while (!request.page_token().empty());
    return absl::OkStatus();
  }

  template <typename Request, typename Response, typename OnChunk>
  absl::Status Read(std::unique_ptr<grpc::ClientReader<Response>> (Stub::*method)(
                        grpc::ClientContext*, const Request&),
                    const Request& request, const OnChunk& on_chunk) const {
    grpc::ClientContext context;
    Limit(context);
    const auto reader = (*maps.*method)(&context, request);
    for (Response chunk; reader->Read(&chunk);) on_chunk(chunk);
    return FromGrpc(reader->Finish());
  }

  ClientOptions options;
  std::shared_ptr<grpc::Channel> channel;
  std::unique_ptr<Stub> maps;
};

absl::StatusOr<Client> Client::Connect(const std::string& addresses, const ClientOptions& options) {
  std::vector<std::shared_ptr<grpc::Channel>> channels;
  for (const absl::string_view address : absl::StrSplit(addresses, ',')) {
    if (!absl::StrContains(address, ':')) {
      return absl::InvalidArgumentError(absl::StrCat("\"", address, "\" is not HOST:PORT"));
    }
    channels.push_back(MakeChannel(std::string{address}));
  }
  const absl::Time deadline = absl::Now() + options.connect_timeout;
  do {
    for (const auto& channel : channels) {
      const absl::Time turn_ends = absl::Now() + absl::Milliseconds(kRetryMs);
      if (!channel->WaitForConnected(absl::ToChronoTime(turn_ends))) continue;
      return Client(
          std::make_shared<Connection>(Connection{options, channel, v1::Maps::NewStub(channel)}));
    }
  } while (absl::Now() < deadline);
  return absl::UnavailableError(absl::StrCat("no server answers at ", addresses));
}

Client::Client(std::shared_ptr<const Connection> connection) : connection_(std::move(connection)) {}

const std::shared_ptr<grpc::Channel>& Client::channel() const { return connection_->channel; }

absl::StatusOr<Session> Client::Open(const v1::OpenSession& open) const {
  return Session::Open(channel(), open, connection_->options.timeout);
}

absl::StatusOr<Session> Client::Open(const std::string& map, const std::string& vehicle) const {
  auto open = About<v1::OpenSession>(map);
  open.set_vehicle(vehicle);
  return Open(open);
}

absl::StatusOr<v1::Map> Client::CreateMap(const std::string& map,
                                          const v1::MapOptions& options) const {
  v1::CreateMapRequest request;
  request.mutable_map()->set_name(map);
  *request.mutable_map()->mutable_options() = options;
  return connection_->Call(&Stub::CreateMap, request);
}

absl::StatusOr<v1::Map> Client::GetMap(const std::string& map) const {
  return connection_->Call(&Stub::GetMap, About<v1::GetMapRequest>(map));
}

absl::StatusOr<std::vector<v1::Map>> Client::ListMaps() const {
  std::vector<v1::Map> maps;
  DRIFTLESS_RETURN_IF_ERROR(connection_->List(
      &Stub::ListMaps, v1::ListMapsRequest(),
      [&](const auto& page) { maps.insert(maps.end(), page.maps().begin(), page.maps().end()); }));
  return maps;
}

absl::StatusOr<v1::Map> Client::FreezeMap(const std::string& map) const {
  return connection_->Call(&Stub::FreezeMap, About<v1::FreezeMapRequest>(map));
}

absl::StatusOr<v1::Map> Client::UnfreezeMap(const std::string& map) const {
  return connection_->Call(&Stub::UnfreezeMap, About<v1::UnfreezeMapRequest>(map));
}

absl::Status Client::DeleteMap(const std::string& map, bool force) const {
  auto request = About<v1::DeleteMapRequest>(map);
  request.set_force(force);
  return connection_->Call(&Stub::DeleteMap, request).status();
}

absl::StatusOr<v1::Map> Client::SettleMap(const std::string& map, bool optimize) const {
  auto request = About<v1::SettleMapRequest>(map);
  request.set_optimize(optimize);
  return connection_->Call(&Stub::SettleMap, request);
}

absl::StatusOr<v1::Session> Client::GetSession(const std::string& map, int64_t session_id) const {
  return connection_->Call(&Stub::GetSession, About<v1::GetSessionRequest>(map, session_id));
}

absl::StatusOr<std::vector<v1::Session>> Client::ListSessions(const std::string& map) const {
  std::vector<v1::Session> sessions;
  DRIFTLESS_RETURN_IF_ERROR(connection_->List(
      &Stub::ListSessions, About<v1::ListSessionsRequest>(map), [&](const auto& page) {
        sessions.insert(sessions.end(), page.sessions().begin(), page.sessions().end());
      }));
  return sessions;
}

absl::StatusOr<v1::Session> Client::EndSession(const std::string& map, int64_t session_id) const {
  return connection_->Call(&Stub::EndSession, About<v1::EndSessionRequest>(map, session_id));
}

absl::StatusOr<v1::Session> Client::DropSession(const std::string& map, int64_t session_id) const {
  return connection_->Call(&Stub::DropSession, About<v1::DropSessionRequest>(map, session_id));
}

absl::Status Client::WatchPoses(
    const std::string& map, absl::Duration interval,
    const std::function<bool(const v1::WatchPosesResponse&)>& on_poses) const {
  auto request = About<v1::WatchPosesRequest>(map);
  const timespec parts = absl::ToTimespec(interval);
  request.mutable_interval()->set_seconds(parts.tv_sec);
  request.mutable_interval()->set_nanos(parts.tv_nsec);
  grpc::ClientContext context;
  const auto reader = connection_->maps->WatchPoses(&context, request);
  bool wanted = true;
  for (v1::WatchPosesResponse poses; reader->Read(&poses);) {
    wanted = wanted && on_poses(poses);
    if (!wanted) context.TryCancel();
  }
  const grpc::Status ended = reader->Finish();
  return wanted ? FromGrpc(ended) : absl::OkStatus();
}

absl::StatusOr<v1::UploadLayerResponse> Client::UploadLayer(v1::LayerHeader header,
                                                            const std::string& path) const {
  DRIFTLESS_ASSIGN_OR_RETURN(const LayerFiles files, FindLayerFiles(path));
  header.set_size_bytes(files.bytes);
  v1::UploadLayerRequest first;
  *first.mutable_header() = std::move(header);

  grpc::ClientContext context;
  connection_->Limit(context);
  v1::UploadLayerResponse response;
  const auto writer = connection_->maps->UploadLayer(&context, &response);
  writer->Write(first);
  absl::Status status;
  for (const auto& file : files.paths) status.Update(SendFile(file, *writer));
  writer->WritesDone();
  status.Update(FromGrpc(writer->Finish()));
  if (!status.ok()) return status;
  return response;
}

absl::Status Client::ReadTrajectory(
    const std::string& map, int64_t session_id, bool with_covariance,
    const std::function<void(const v1::TrajectoryPose&)>& on_pose) const {
  auto request = About<v1::ReadTrajectoryRequest>(map, session_id);
  request.set_with_covariance(with_covariance);
  return connection_->Read(&Stub::ReadTrajectory, request, [&](const auto& chunk) {
    for (const v1::TrajectoryPose& pose : chunk.poses()) on_pose(pose);
  });
}

absl::StatusOr<v1::OccupancyGrid> Client::ReadOccupancy(const std::string& map,
                                                        int max_side) const {
  auto request = About<v1::ReadOccupancyRequest>(map);
  request.set_max_side(max_side);
  v1::OccupancyGrid grid;
  DRIFTLESS_RETURN_IF_ERROR(connection_->Read(&Stub::ReadOccupancy, request, [&](auto& chunk) {
    if (grid.cells().empty()) return grid.Swap(chunk.mutable_grid());
    *grid.mutable_cells() += chunk.grid().cells();
  }));
  return grid;
}

absl::Status Client::ReadLandmarks(
    const std::string& map, const std::function<void(const v1::MapLandmark&)>& on_landmark) const {
  return connection_->Read(&Stub::ReadLandmarks, About<v1::ReadLandmarksRequest>(map),
                           [&](const auto& chunk) {
                             for (const v1::MapLandmark& landmark : chunk.landmarks())
                               on_landmark(landmark);
                           });
}

absl::Status Client::ReadRoads(const std::string& map,
                               const std::function<void(const v1::Road&)>& on_road) const {
  return connection_->Read(&Stub::ReadRoads, About<v1::ReadRoadsRequest>(map),
                           [&](const auto& chunk) {
                             for (const v1::Road& road : chunk.roads()) on_road(road);
                           });
}

}  // namespace driftless::client

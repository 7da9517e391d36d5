#include "client/cpp/client.h"

#include <fcntl.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "client/cpp/connection.h"
#include "client/cpp/grpc_status.h"
#include "client/cpp/layer_files.h"
#include "core/geometry/status.h"
#include "driftless/v1/maps.grpc.pb.h"

namespace driftless::client {
namespace {

using Stub = v1::Maps::Stub;

constexpr size_t kUploadChunkBytes = 1 << 20;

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

// Sends a file as a run of `request`, whose field `data` is. It stops early, with no error, if the
// server has: its status says why.
template <typename Request>
absl::Status SendFile(const std::filesystem::path& path, const Request& request, std::string& data,
                      grpc::ClientWriter<Request>& writer) {
  std::ifstream file(path, std::ios::binary);
  do {
    data.resize(kUploadChunkBytes);
    file.read(data.data(), std::ssize(data));
    data.resize(file.gcount());
    if (!file && !file.eof()) return absl::UnknownError(path.string() + ": cannot be read");
  } while (writer.Write(request) && !file.eof());
  return absl::OkStatus();
}

// One try at a call.
struct Attempt {
  explicit Attempt(const Connection& connection) : stub(connection.channel()) {
    connection.Authorize(context);
    context.set_deadline(absl::ToChronoTime(absl::Now() + connection.options().timeout));
  }

  Stub stub;
  grpc::ClientContext context;
};

template <typename Request, typename Response>
absl::StatusOr<Response> Call(Connection& connection,
                              grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&,
                                                           Response*),
                              const Request& request) {
  Response response;
  DRIFTLESS_RETURN_IF_ERROR(connection.Retry([&] {
    Attempt attempt(connection);
    return FromGrpc((attempt.stub.*method)(&attempt.context, request, &response));
  }));
  return response;
}

// For a call that would do harm, or fail, if it were made twice.
template <typename Request, typename Response>
absl::StatusOr<Response> CallOnce(Connection& connection,
                                  grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&,
                                                               Response*),
                                  const Request& request) {
  Response response;
  Attempt attempt(connection);
  DRIFTLESS_RETURN_IF_ERROR(FromGrpc((attempt.stub.*method)(&attempt.context, request, &response)));
  return response;
}

template <typename Request, typename Response, typename OnPage>
absl::Status List(Connection& connection,
                  grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&, Response*),
                  Request request, const OnPage& on_page) {
  do {
    DRIFTLESS_ASSIGN_OR_RETURN(const Response page, Call(connection, method, request));
    on_page(page);
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  return absl::OkStatus();
}

template <typename Request, typename Response, typename OnChunk>
absl::Status Read(Connection& connection,
                  std::unique_ptr<grpc::ClientReader<Response>> (Stub::*method)(
                      grpc::ClientContext*, const Request&),
                  const Request& request, const OnChunk& on_chunk) {
  absl::Status outcome;
  connection
      .Retry([&] {
        Attempt attempt(connection);
        const auto reader = (attempt.stub.*method)(&attempt.context, request);
        bool begun = false;
        for (Response chunk; reader->Read(&chunk); begun = true) on_chunk(chunk);
        outcome = FromGrpc(reader->Finish());
        return begun ? absl::OkStatus() : outcome;
      })
      .IgnoreError();
  return outcome;
}

bool Flush(const std::string& path) {
  const int file = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  const bool flushed = fsync(file) == 0;
  close(file);
  return flushed;
}

}  // namespace

absl::StatusOr<Client> Client::Connect(const std::string& addresses, const ClientOptions& options) {
  DRIFTLESS_ASSIGN_OR_RETURN(std::shared_ptr<Connection> connection,
                             Connection::Make(addresses, options));
  return Client(std::move(connection));
}

Client::Client(std::shared_ptr<Connection> connection) : connection_(std::move(connection)) {}

std::shared_ptr<grpc::Channel> Client::channel() const { return connection_->channel(); }

absl::StatusOr<Session> Client::Open(const v1::OpenSession& open) const {
  return Session::Open(connection_, open);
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
  return Call(*connection_, &Stub::CreateMap, request);
}

absl::StatusOr<v1::Map> Client::GetMap(const std::string& map) const {
  return Call(*connection_, &Stub::GetMap, About<v1::GetMapRequest>(map));
}

absl::StatusOr<std::vector<v1::Map>> Client::ListMaps() const {
  std::vector<v1::Map> maps;
  DRIFTLESS_RETURN_IF_ERROR(List(
      *connection_, &Stub::ListMaps, v1::ListMapsRequest(),
      [&](const auto& page) { maps.insert(maps.end(), page.maps().begin(), page.maps().end()); }));
  return maps;
}

absl::StatusOr<v1::Map> Client::FreezeMap(const std::string& map) const {
  return Call(*connection_, &Stub::FreezeMap, About<v1::FreezeMapRequest>(map));
}

absl::StatusOr<v1::Map> Client::UnfreezeMap(const std::string& map,
                                            const v1::LearningScope& scope) const {
  auto request = About<v1::UnfreezeMapRequest>(map);
  *request.mutable_scope() = scope;
  return Call(*connection_, &Stub::UnfreezeMap, request);
}

absl::Status Client::DeleteMap(const std::string& map, bool force) const {
  auto request = About<v1::DeleteMapRequest>(map);
  request.set_force(force);
  return CallOnce(*connection_, &Stub::DeleteMap, request).status();
}

absl::StatusOr<v1::Map> Client::SettleMap(const std::string& map, bool optimize) const {
  auto request = About<v1::SettleMapRequest>(map);
  request.set_optimize(optimize);
  return Call(*connection_, &Stub::SettleMap, request);
}

absl::StatusOr<v1::Map> Client::RenameMap(const std::string& map,
                                          const std::string& new_name) const {
  auto request = About<v1::RenameMapRequest>(map);
  request.set_new_name(new_name);
  return CallOnce(*connection_, &Stub::RenameMap, request);
}

absl::StatusOr<v1::Revision> Client::PublishMap(const std::string& map) const {
  return Call(*connection_, &Stub::PublishMap, About<v1::PublishMapRequest>(map));
}

absl::StatusOr<std::vector<v1::Revision>> Client::ListRevisions(const std::string& map) const {
  std::vector<v1::Revision> revisions;
  DRIFTLESS_RETURN_IF_ERROR(List(*connection_, &Stub::ListRevisions,
                                 About<v1::ListRevisionsRequest>(map), [&](const auto& page) {
                                   revisions.insert(revisions.end(), page.revisions().begin(),
                                                    page.revisions().end());
                                 }));
  return revisions;
}

absl::StatusOr<v1::RevisionDifference> Client::CompareRevisions(const std::string& map,
                                                                int64_t old_number,
                                                                int64_t new_number) const {
  auto request = About<v1::CompareRevisionsRequest>(map);
  request.set_old_number(old_number);
  request.set_new_number(new_number);
  return Call(*connection_, &Stub::CompareRevisions, request);
}

absl::StatusOr<v1::Revision> Client::RollBackMap(const std::string& map, int64_t number) const {
  auto request = About<v1::RollBackMapRequest>(map);
  request.set_number(number);
  return Call(*connection_, &Stub::RollBackMap, request);
}

absl::StatusOr<v1::AlignMapResponse> Client::AlignMap(const v1::AlignMapRequest& request) const {
  return CallOnce(*connection_, &Stub::AlignMap, request);
}

absl::StatusOr<std::vector<v1::ChangedPlace>> Client::ListChangedPlaces(
    const std::string& map) const {
  DRIFTLESS_ASSIGN_OR_RETURN(
      const v1::ListChangedPlacesResponse list,
      Call(*connection_, &Stub::ListChangedPlaces, About<v1::ListChangedPlacesRequest>(map)));
  return std::vector(list.places().begin(), list.places().end());
}

absl::StatusOr<v1::Revision> Client::EraseArea(const std::string& map, const v1::Area& area,
                                               int level) const {
  auto request = About<v1::EraseAreaRequest>(map);
  *request.mutable_area() = area;
  request.set_level(level);
  return Call(*connection_, &Stub::EraseArea, request);
}

absl::StatusOr<v1::Session> Client::GetSession(const std::string& map, int64_t session_id) const {
  return Call(*connection_, &Stub::GetSession, About<v1::GetSessionRequest>(map, session_id));
}

absl::StatusOr<std::vector<v1::Session>> Client::ListSessions(const std::string& map) const {
  std::vector<v1::Session> sessions;
  DRIFTLESS_RETURN_IF_ERROR(List(*connection_, &Stub::ListSessions,
                                 About<v1::ListSessionsRequest>(map), [&](const auto& page) {
                                   sessions.insert(sessions.end(), page.sessions().begin(),
                                                   page.sessions().end());
                                 }));
  return sessions;
}

absl::StatusOr<v1::Session> Client::EndSession(const std::string& map, int64_t session_id) const {
  return Call(*connection_, &Stub::EndSession, About<v1::EndSessionRequest>(map, session_id));
}

absl::StatusOr<v1::Session> Client::DropSession(const std::string& map, int64_t session_id) const {
  return Call(*connection_, &Stub::DropSession, About<v1::DropSessionRequest>(map, session_id));
}

absl::StatusOr<v1::Session> Client::HintSession(const v1::HintSessionRequest& request) const {
  // By the time of another try, the vehicle may be elsewhere.
  return CallOnce(*connection_, &Stub::HintSession, request);
}

absl::StatusOr<v1::ScanSample> Client::SampleScan(const std::string& map,
                                                  int64_t session_id) const {
  return Call(*connection_, &Stub::SampleScan, About<v1::SampleScanRequest>(map, session_id));
}

absl::Status Client::WatchPoses(
    const std::string& map, absl::Duration interval,
    const std::function<bool(const v1::WatchPosesResponse&)>& on_poses) const {
  auto request = About<v1::WatchPosesRequest>(map);
  const timespec parts = absl::ToTimespec(interval);
  request.mutable_interval()->set_seconds(parts.tv_sec);
  request.mutable_interval()->set_nanos(parts.tv_nsec);
  grpc::ClientContext context;
  connection_->Authorize(context);
  Stub stub(channel());
  const auto reader = stub.WatchPoses(&context, request);
  bool wanted = true;
  for (v1::WatchPosesResponse poses; reader->Read(&poses);) {
    wanted = wanted && on_poses(poses);
    if (!wanted) context.TryCancel();
  }
  const grpc::Status ended = reader->Finish();
  return wanted ? FromGrpc(ended) : absl::OkStatus();
}

absl::StatusOr<v1::UploadLayerResponse> Client::UploadLayer(v1::LayerHeader header,
                                                            const std::string& path,
                                                            const std::string& image) const {
  DRIFTLESS_ASSIGN_OR_RETURN(const LayerFiles files, FindLayerFiles(path, image));
  header.set_size_bytes(files.bytes);
  v1::UploadLayerRequest first;
  *first.mutable_header() = std::move(header);

  v1::UploadLayerResponse response;
  DRIFTLESS_RETURN_IF_ERROR(connection_->Retry([&] {
    Attempt attempt(*connection_);
    const auto writer = attempt.stub.UploadLayer(&attempt.context, &response);
    writer->Write(first);
    absl::Status status;
    for (const auto& file : files.paths) {
      v1::UploadLayerRequest request;
      request.mutable_chunk()->set_name(file.filename().string());
      status.Update(SendFile(file, request, *request.mutable_chunk()->mutable_data(), *writer));
    }
    writer->WritesDone();
    status.Update(FromGrpc(writer->Finish()));
    return status;
  }));
  return response;
}

absl::Status Client::ReadTrajectory(
    const std::string& map, int64_t session_id, bool with_covariance,
    const std::function<void(const v1::TrajectoryPose&)>& on_pose) const {
  auto request = About<v1::ReadTrajectoryRequest>(map, session_id);
  request.set_with_covariance(with_covariance);
  return Read(*connection_, &Stub::ReadTrajectory, request, [&](const auto& chunk) {
    for (const v1::TrajectoryPose& pose : chunk.poses()) on_pose(pose);
  });
}

absl::StatusOr<v1::OccupancyGrid> Client::ReadOccupancy(const std::string& map, int max_side,
                                                        double cell_size,
                                                        std::optional<int> level) const {
  auto request = About<v1::ReadOccupancyRequest>(map);
  request.set_max_side(max_side);
  request.set_cell_size(cell_size);
  if (level) request.set_level(*level);
  v1::OccupancyGrid grid;
  DRIFTLESS_RETURN_IF_ERROR(Read(*connection_, &Stub::ReadOccupancy, request, [&](auto& chunk) {
    if (grid.cells().empty()) return grid.Swap(chunk.mutable_grid());
    *grid.mutable_cells() += chunk.grid().cells();
  }));
  return grid;
}

absl::Status Client::ReadPointCloud(
    const std::string& map, std::optional<int> level,
    const std::function<void(const v1::ReadPointCloudResponse&)>& on_chunk) const {
  auto request = About<v1::ReadPointCloudRequest>(map);
  if (level) request.set_level(*level);
  return Read(*connection_, &Stub::ReadPointCloud, request, on_chunk);
}

absl::Status Client::ReadLandmarks(
    const std::string& map, const std::function<void(const v1::MapLandmark&)>& on_landmark) const {
  return Read(*connection_, &Stub::ReadLandmarks, About<v1::ReadLandmarksRequest>(map),
              [&](const auto& chunk) {
                for (const v1::MapLandmark& landmark : chunk.landmarks()) on_landmark(landmark);
              });
}

absl::Status Client::ReadRoads(const std::string& map,
                               const std::function<void(const v1::Road&)>& on_road) const {
  return Read(*connection_, &Stub::ReadRoads, About<v1::ReadRoadsRequest>(map),
              [&](const auto& chunk) {
                for (const v1::Road& road : chunk.roads()) on_road(road);
              });
}

absl::Status Client::ReadGraph(
    const std::string& map,
    const std::function<void(const v1::ReadGraphResponse&)>& on_chunk) const {
  return Read(*connection_, &Stub::ReadGraph, About<v1::ReadGraphRequest>(map), on_chunk);
}

absl::Status Client::ExportMap(const std::string& map, const std::string& path,
                               bool with_history) const {
  const std::string draft = path + ".partial";
  const auto unwritable = [&] {
    return absl::UnknownError(
        absl::StrCat(path, ": cannot be written: ", std::generic_category().message(errno)));
  };
  std::ofstream file(draft, std::ios::binary);
  if (!file) return unwritable();
  auto request = About<v1::ExportMapRequest>(map);
  request.set_without_history(!with_history);
  absl::Status status = Read(*connection_, &Stub::ExportMap, request,
                             [&](const auto& chunk) { file << chunk.data(); });
  file.close();
  if (status.ok() && (!file || !Flush(draft) || std::rename(draft.c_str(), path.c_str()) != 0))
    status = unwritable();
  if (!status.ok()) std::remove(draft.c_str());
  return status;
}

absl::StatusOr<v1::Map> Client::ImportMap(const std::string& map, const std::string& path,
                                          bool replace) const {
  Attempt attempt(*connection_);
  v1::Map imported;
  const auto writer = attempt.stub.ImportMap(&attempt.context, &imported);
  auto request = About<v1::ImportMapRequest>(map);
  request.set_replace(replace);
  absl::Status status = SendFile(path, request, *request.mutable_data(), *writer);
  writer->WritesDone();
  status.Update(FromGrpc(writer->Finish()));
  if (!status.ok()) return status;
  return imported;
}

}  // namespace driftless::client
